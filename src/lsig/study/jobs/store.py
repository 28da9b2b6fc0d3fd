"""The files in which a model's jobs find its problem, and the record of what those jobs read.

The process that plans a study reads the user's files, and stores what they hold under names
made from the contents. Jobs have only these files as input, so a change of contents reruns them
whatever the dates, and a change of date does not.
"""

import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from lsig.storage.simulations import short_digest
from lsig_core.files import replacing, write_text

# Costs and coordinates are stored apart from the model, so that new ones repeat no sampling.
MODEL, CANDIDATES = PARTS = ("model", "candidates")
# Capped simulations depend on this part alone, so they also outlast new noise and observations.
SIMULATOR = "simulator"


def contents_of(part: str | Path) -> str:
    """The digest of a stored part's contents, with which its file name begins."""
    return Path(part).name.partition("-")[0]


def successor(earlier: Path | None) -> str:
    """The end of the name of the part that replaces `earlier`.

    With it no name comes twice, so Snakemake never takes a new part for one that it knows.
    """
    return f"-{short_digest(earlier and earlier.name)[:6]}.npz"


class ProblemStore:
    """The stored parts of one model's problem, in its folder of intermediate files."""

    def __init__(self, work: str | Path) -> None:
        self.work = Path(work)
        self._reads = {MODEL: self.work / "reads", SIMULATOR: self.work / "simulator_reads"}
        # A dry run must write no results, so parts wait here for the job that puts them in place.
        self._staging = Path(".snakemake", "lsig", short_digest(os.path.normpath(work)))

    def path(self, part: str) -> Path | None:
        """The file that holds a part now."""
        return max((self.work / part).glob("*.npz"), key=os.path.getmtime, default=None)

    def staged(self, part: str, contents: str) -> Path:
        """The file in which a part waits to be committed."""
        return self._staging / part / f"{contents}.npz"

    def is_tracked(self, part: str) -> bool:
        """Whether the part was committed under this `.snakemake`, which records jobs' params."""
        stored, mark = self.path(part), self._staging / f"{part}.committed"
        return bool(stored and mark.exists() and mark.read_text() == stored.name)

    def commit(self, path: Path) -> None:
        """Put a staged part in place of the earlier one."""
        part = path.parent.name
        with replacing(path) as partial:
            shutil.copyfile(self.staged(part, contents_of(path)), partial)
        for earlier in set(path.parent.glob("*.npz")) - {path}:
            earlier.unlink()
            if part in self._reads:
                shutil.rmtree(self._reads[part], ignore_errors=True)
        write_text(self._staging / f"{part}.committed", path.name)

    def remember(self, part: str, files: Mapping[str, str]) -> None:
        """Record the files that a user's model opened in a job, which no rule knows beforehand."""
        for read in files.items():
            record = self._reads[part] / f"{short_digest(read)}.json"
            if not record.exists():
                write_text(record, json.dumps(read))

    def reads(self, part: str) -> list[tuple[str, str]]:
        """Each file and digest that has been recorded since the part was committed."""
        return [tuple(json.loads(each.read_text())) for each in self._reads[part].glob("*.json")]
