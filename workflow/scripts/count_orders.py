"""Check the orders of Table 1 by counting."""

from lsig_core.jobs import logged
from lsig_core.study.orders import orders
from lsig_core.study.tables import write_page, write_table

with logged(snakemake):
    table = orders()
    write_table(snakemake.output.table, table)
    write_page(snakemake.output.page, "Table 1: the orders of complexity, counted", table)
