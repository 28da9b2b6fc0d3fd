from lsig.study.logs import logged
from lsig.study.tables import gather, write_page, write_table

with logged(snakemake.log[0]):
    tables = gather(snakemake.params.runs, snakemake.input.designs, snakemake.input.estimates)
    for name, table in tables.items():
        write_table(snakemake.output[name], table)
    write_page(snakemake.output.page, f"Summary of {snakemake.wildcards.model}", tables["summary"])
