from lsig.study.jobs.code import logged
from lsig.study.tables import error_tables, write_table

with logged(snakemake):
    for name, table in error_tables([], []).items():
        write_table(snakemake.output[name], table)
