from pathlib import Path

from lsig.study.record import finish
from lsig_core.jobs import logged

with logged(snakemake) as tell:
    for message in finish(Path(snakemake.output.record), **snakemake.params.study):
        tell(message)
