from lsig.study.jobs.logs import logged
from lsig.study.tables import gather, write_page, write_table

with logged(snakemake):
    runs, files = snakemake.params.runs, snakemake.input
    tables = gather(runs, files.designs, files.estimates, snakemake.params.shared_rows)
    for name, table in tables.items():
        write_table(snakemake.output[name], table)
    write_page(snakemake.output.page, f"Summary of {snakemake.wildcards.model}", tables["summary"])
