from pathlib import Path

from lsig.study.jobs.logs import logged
from lsig.study.record import finish

with logged(snakemake.log[0]) as tell:
    for message in finish(Path(snakemake.output.record), **snakemake.params.study):
        tell(message)
