from lsig.campaign.summary import outcomes
from lsig.study.tables import read_result, write_page, write_table
from lsig_core.jobs import logged

with logged(snakemake):
    published = snakemake.params.published
    tables = dict(zip(published, map(read_result, snakemake.input.campaigns), strict=True))
    table = outcomes(tables, published)
    write_table(snakemake.output.table, table)
    write_page(snakemake.output.page, "Is adapting worth it?", table)
