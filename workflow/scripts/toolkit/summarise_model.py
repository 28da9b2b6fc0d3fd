from lsig.study.tables import gather, write_page, write_table
from lsig_core.jobs import logged

with logged(snakemake):
    asked, files = snakemake.params, snakemake.input
    tables = gather(
        asked.runs, files.designs, files.estimates, asked.shared_rows, plain=asked.plain
    )
    for name, table in tables.items():
        write_table(snakemake.output[name], table)
    write_page(snakemake.output.page, f"Summary of {snakemake.wildcards.model}", tables["summary"])
