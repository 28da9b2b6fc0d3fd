from pathlib import Path

from lsig.study.jobs.archive import Archive
from lsig.study.jobs.store import SIMULATOR, ProblemStore
from lsig_core.jobs import logged

with logged(snakemake):
    part = Path(snakemake.output.part)
    store = ProblemStore(part.parents[1])
    if snakemake.wildcards.part == SIMULATOR and Archive(store).needs_index:
        Archive(store).write_index()
    store.commit(part)
