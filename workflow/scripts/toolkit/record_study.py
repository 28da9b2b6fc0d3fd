from pathlib import Path

from lsig.study.jobs.code import logged
from lsig.study.record import finish

with logged(snakemake) as tell:
    for message in finish(Path(snakemake.output.record), **snakemake.params.study):
        tell(message)
