from lsig.study.draw import draw
from lsig_core.jobs import logged

with logged(snakemake):
    draw(
        snakemake.params.drawn_by,
        sources=snakemake.params.sources,
        groups=snakemake.params.groups,
        methods=snakemake.params.methods,
        inputs=dict(snakemake.input.items()),
        outputs=snakemake.output,
    )
