"""The folder that keeps a capped model's simulations, which may have taken days.

Snakemake deletes a job's outputs before it runs and after it fails. The files here are therefore
no rule's output, and lsig never changes or deletes one. Each is filed with the simulator that
made it and with the digests of the files that the simulator read.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lsig.checks import Arrays
from lsig.storage.reads import digest
from lsig.study.jobs.store import SIMULATOR, Store, contents_of, short_digest, successor, unchanged
from lsig_core.files import save_arrays, write_text


class Stored(NamedTuple):
    """A stored piece. Its label is its place in the table, such as "3-of-10"."""

    path: Path
    label: str
    reads: dict[str, str]
    is_format_2: bool


class Archive:
    """The stored pieces of one model.

    Pieces of format 2 are named by their label alone, and do not say what made them. They stay
    as they are, and an index says it for them.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._folder = store, store.work / "simulations"
        self._index = self._folder / "format2.json"

    def add(self, simulator: str, label: str, piece: Arrays, reads: Mapping[str, str]) -> Path:
        """Store a piece, unless the same is stored already."""
        arrays = piece | {"reads": np.array(json.dumps(reads, sort_keys=True))}
        path = self._folder / f"{simulator}.{label}.{short_digest(*arrays.values())}.npz"
        if not path.exists():
            save_arrays(path, arrays)
        return path

    def find(self, simulator: str, label: str) -> Iterator[Stored]:
        """The pieces of this simulator that may hold rows of the piece with this label.

        The other pieces of the same division of the table hold other rows, and are left out.
        """

        def may_overlap(other: str) -> bool:
            return other == label or other.partition("-of-")[2] != label.partition("-of-")[2]

        for path in sorted(self._folder.glob(f"{simulator}.*.npz")):
            if may_overlap(other := path.name.split(".")[1]):
                with np.load(path) as arrays:
                    reads = json.loads(str(arrays["reads"]))
                if unchanged(reads.items()):
                    yield Stored(path, other, reads, is_format_2=False)
        index = json.loads(self._index.read_text()) if self._index.exists() else {}
        if index.get("simulator") == simulator and unchanged(index["reads"]):
            for path in self.format_2():
                if may_overlap(path.stem) and index["pieces"].get(path.name) == digest(path):
                    yield Stored(path, path.stem, dict(index["reads"]), is_format_2=True)

    def format_2(self) -> list[Path]:
        """The files of format 2."""
        files = self._folder.glob("*.npz")
        return sorted(path for path in files if re.fullmatch(r"\d+-of-\d+", path.stem))

    @property
    def needs_index(self) -> bool:
        """Whether there are pieces of format 2 that have not been indexed."""
        return not self._index.exists() and bool(self.format_2())

    def write_index(self) -> None:
        """Credit the pieces of format 2 to the stored simulator, before it is replaced.

        A piece that is older than that simulator is left from an earlier one. Dates are not
        consulted if there was no earlier one, since copying a folder may lose them.
        """
        part, pieces = self._store.path(SIMULATOR), self.format_2()
        if part and not part.name.endswith(successor(None)):
            pieces = [path for path in pieces if path.stat().st_mtime >= part.stat().st_mtime]
        index = {
            "simulator": part and contents_of(part),
            "reads": self._store.reads(SIMULATOR),
            "pieces": {path.name: digest(path) for path in pieces},
        }
        write_text(self._index, json.dumps(index, indent=1))
