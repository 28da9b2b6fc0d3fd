"""Draw a sweep's information and cost against the swept value."""

from lsig_core.jobs import logged
from lsig_core.study.comparison_figures import sweep
from lsig_core.study.style import looks, save, styled
from lsig_core.study.tables import read_result

with logged(snakemake), styled():
    title, table = ": ".join(snakemake.wildcards), read_result(snakemake.input.table)
    figure = sweep(title, table, snakemake.params.members, looks(snakemake.params.methods))
    for path in snakemake.output:
        save(figure, path)
