"""Gather one model's trials into its result tables."""

from lsig_core.jobs import logged
from lsig_core.study.tables import model_tables, write_page, write_table

with logged(snakemake):
    tables = model_tables(snakemake.input.designs, snakemake.input.estimates)
    for name, table in tables.items():
        write_table(snakemake.output[name], table)
    write_page(snakemake.output.page, f"Summary of {snakemake.wildcards.model}", tables["summary"])
