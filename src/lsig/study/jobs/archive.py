"""The folder that keeps a capped model's simulations, which may have taken days.

Snakemake deletes a job's outputs before it runs and after it fails. The files here are therefore
no rule's output, and lsig never changes or deletes one. Each is filed with the simulator that
made it and with the digests of the files that the simulator read.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from lsig.storage.reads import digest
from lsig.storage.simulations import SimulationStore, StoredSimulations
from lsig.study.jobs.store import SIMULATOR, ProblemStore, contents_of, successor
from lsig_core.files import write_text


class Archive(SimulationStore):
    """The stored pieces of one model, each under its simulator and a label such as "3-of-10".

    Pieces of format 2 are named by their label alone, and do not say what made them. They stay
    as they are, and an index says it for them.
    """

    def __init__(self, store: ProblemStore) -> None:
        super().__init__(store.work / "simulations")
        self._store, self._index = store, self.folder / "format2.json"

    def pieces(self, simulator: str, label: str) -> Iterator[StoredSimulations]:
        """The pieces of this simulator that may hold rows of the piece with this label.

        The other pieces of the same division of the table hold other rows, and are left out.
        """

        def may_overlap(path: Path) -> bool:
            number, count = place_of(path)
            return f"{number}-of-{count}" == label or not label.endswith(f"-of-{count}")

        yield from self.find(simulator, may_overlap)
        index = json.loads(self._index.read_text()) if self._index.exists() else {}
        reads = {
            name: each for name, each in index.get("reads", ()) if not name.startswith("lsig:")
        }
        if index.get("simulator") == simulator and self.is_current(reads):
            for path in filter(may_overlap, self.format_2()):
                if index["pieces"].get(path.name) == digest(path) and (record := self.load(path)):
                    yield record._replace(reads=reads)

    def format_2(self) -> list[Path]:
        """The files of format 2."""
        files = self.folder.glob("*.npz")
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


def place_of(path: Path) -> tuple[int, int]:
    """A stored piece's number, from 1, and the number of pieces that its table was divided into."""
    number, count = re.findall(r"(\d+)-of-(\d+)", path.name)[0]
    return int(number), int(count)
