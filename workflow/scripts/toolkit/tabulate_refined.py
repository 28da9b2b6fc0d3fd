from lsig.study.tables import beside_refined
from lsig_core.jobs import logged
from lsig_core.study.tables import read_rows, write_page, write_table

with logged(snakemake):
    table = beside_refined(read_rows(snakemake.input.information), read_rows(snakemake.input.costs))
    write_table(snakemake.output.table, table)
    write_page(snakemake.output.page, "The refined method beside the paper's", table)
