from lsig.plots.draw import draw
from lsig.study.logs import logged

with logged(snakemake.log[0]):
    draw(
        *snakemake.params.drawn_by,
        sources=snakemake.params.sources,
        seed=snakemake.params.seed,
        designs=snakemake.input.designs,
        information=snakemake.input.information,
        outputs=snakemake.output,
    )
