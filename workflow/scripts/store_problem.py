from pathlib import Path

from lsig.study.logs import logged
from lsig.study.store import Store

with logged(snakemake.log[0]):
    part = Path(snakemake.output.part)
    Store(part.parents[1]).commit(part)
