"""Set each of the paper's claims beside our values."""

from lsig_core.jobs import logged
from lsig_core.study.claims import claims
from lsig_core.study.tables import read_rows, write_page, write_table

with logged(snakemake):
    information, designs = (
        read_rows(snakemake.input.information),
        read_rows(snakemake.input.designs),
    )
    table = claims(information, designs, snakemake.params.judged)
    write_table(snakemake.output.table, table)
    write_page(snakemake.output.page, "The paper's claims", table)
