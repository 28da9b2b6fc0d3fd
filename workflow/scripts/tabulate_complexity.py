"""Average the cost of a design, for each model and method."""

from lsig_core.jobs import logged
from lsig_core.study.tables import complexity, read_rows, write_page, write_table

with logged(snakemake):
    table = complexity(read_rows(snakemake.input.costs))
    write_table(snakemake.output.table, table)
    write_page(snakemake.output.page, "The cost of one design", table)
