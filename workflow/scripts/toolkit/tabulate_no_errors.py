from lsig.study.tables import error_tables, write_table
from lsig_core.jobs import logged

with logged(snakemake):
    for name, table in error_tables([], []).items():
        write_table(snakemake.output[name], table)
