"""The files in which a model's jobs find its problem, and the record of what those jobs read.

The process that plans a study reads the user's files, and stores what they hold under names
made from the contents. Jobs have only these files as input, so a change of contents reruns them
whatever the dates, and a change of date does not.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lsig.storage.reads import MISSING, digest
from lsig.study.jobs.code import folder_digest, loaded_folders
from lsig_core.files import replacing, write_text

# Costs and coordinates are stored apart from the model, so that new ones repeat no sampling.
MODEL, CANDIDATES = PARTS = ("model", "candidates")
# Capped simulations depend on this part alone, so they also outlast new noise and observations.
SIMULATOR = "simulator"
# In the record of reads, this marks the name of a folder of the package.
LIBRARY = "lsig:"


def short_digest(*things: Any) -> str:
    """A digest of arrays, and of anything that JSON can hold."""
    total = hashlib.sha256()
    for thing in things:
        if isinstance(thing, np.ndarray):
            total.update(f"{thing.dtype}{thing.shape}".encode())
            total.update(np.ascontiguousarray(thing).data)
        else:
            total.update(json.dumps(thing, sort_keys=True).encode())
    return total.hexdigest()[:16]


def contents_of(part: str | Path) -> str:
    """The digest of a stored part's contents, with which its file name begins."""
    return Path(part).name.partition("-")[0]


def successor(earlier: Path | None) -> str:
    """The end of the name of the part that replaces `earlier`.

    With it no name comes twice, so Snakemake never takes a new part for one that it knows.
    """
    return f"-{short_digest(earlier and earlier.name)[:6]}.npz"


def unchanged(reads: Iterable[tuple[str, str]]) -> bool:
    """Whether some files and library folders still have the digests that were recorded."""
    for name, recorded in reads:
        is_code = name.startswith(LIBRARY)
        now = folder_digest(name.removeprefix(LIBRARY)) if is_code else digest(name)
        # A file of a container or of a compute node need not exist here.
        if now != recorded and not (now == MISSING and Path(name).is_absolute()):
            return False
    return True


class Store:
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

    def remember(self, part: str, files: Mapping[str, str], declared: Collection[str]) -> None:
        """Record what a job depended on that its rule could not know beforehand.

        That is the `files` that a user's model opened, with their digests, and any folders of
        the package that it imported beyond those that the rule `declared`.
        """
        folders = loaded_folders().difference(declared)
        for read in {**files, **{LIBRARY + each: folder_digest(each) for each in folders}}.items():
            record = self._reads[part] / f"{short_digest(read)}.json"
            if not record.exists():
                write_text(record, json.dumps(read))

    def reads(self, part: str) -> list[tuple[str, str]]:
        """Each name and digest that has been recorded since the part was committed."""
        return [tuple(json.loads(each.read_text())) for each in self._reads[part].glob("*.json")]
