"""Draw the log-Sobolev bound beside the information that is left."""

from lsig_core.jobs import logged
from lsig_core.study.figures import log_sobolev_bound
from lsig_core.study.style import save, styled
from lsig_core.study.tables import read_rows

with logged(snakemake), styled():
    figure = log_sobolev_bound(read_rows(snakemake.input))
    for path in snakemake.output:
        save(figure, path)
