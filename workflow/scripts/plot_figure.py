"""Draw one of the paper's figures."""

from lsig_core import models
from lsig_core.jobs import logged
from lsig_core.streams import stream
from lsig_core.study import figures
from lsig_core.study.style import save, styled
from lsig_core.study.tables import read_rows

with logged(snakemake), styled():
    number, name, kind = snakemake.params.figure
    model = models.build(name, **snakemake.params.constants)
    rows, rng = read_rows(snakemake.input.rows).get(name), stream(snakemake.params.seed, name, kind)
    figure = getattr(figures, f"{name}_{kind}")(model, rows, rng)
    figure.suptitle(f"Figure {number}. {figures.TITLES[number]}", fontsize=10)
    for path in snakemake.output:
        save(figure, path)
