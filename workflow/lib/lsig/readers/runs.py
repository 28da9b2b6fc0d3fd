"""A pattern of files with one run in each, as a job array leaves them."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from lsig.errors import InputError, listing, located
from lsig.names import known_matching
from lsig.progress import track
from lsig.readers import labels
from lsig.readers.columns import Columns
from lsig.readers.formats import arrays_in, columns_in
from lsig.readers.grid import Table
from lsig.readers.numerals import looks_numeric
from lsig.readers.options import ReadOptions
from lsig.storage.limits import check_size


def files_of(pattern: str | Path) -> list[Path] | None:
    """The files that fit, or None if it is no pattern. A file's exact name wins."""
    if Path(pattern).exists() or not glob.has_magic(str(pattern)):
        return None
    found = [Path(name) for name in glob.glob(str(pattern), recursive=True) if os.path.isfile(name)]
    if not found:
        raise InputError(f"no file fits this pattern. Relative paths start from {Path.cwd()}.")
    return found


def from_files(files: Sequence[Path], options: ReadOptions, notes: list[str]) -> Table:
    """Candidates are matched by name. What a file lacks is a gap, and an empty one is all gaps."""
    files = sorted(
        files,
        key=lambda path: [int(x) if x.isdecimal() else x for x in re.split(r"(\d+)", str(path))],
    )
    filled = [path for path in files if path.stat().st_size]
    if len(filled) < 2:
        raise InputError(f"a run is read from each file, but only {len(filled)} hold anything.")
    reader = _Reader(filled[:3], options)
    first = reader.run(filled[0], notes)
    columns, rows = {name: at for at, name in enumerate(first.names)}, {}
    properties = {key: values.tolist() for key, values in first.properties.items()}
    for path in track(filled, "reading"):
        check_size(len(files) * len(columns))
        run = reader.run(path, [])
        for at, name in enumerate(run.names if run.names != first.names else ()):
            if columns.setdefault(name, len(columns)) == len(next(iter(properties.values()), ())):
                for key in list(properties):
                    properties[key].append(
                        run.properties[key][at] if key in run.properties else np.nan
                    )
        where = (
            slice(len(run.names))
            if run.names == first.names
            else np.array([columns[name] for name in run.names], dtype=int)
        )
        rows[path] = (where, run.values[0])
    check_size(len(files) * len(columns))
    values = np.full((len(files), len(columns)), np.nan)
    for row, path in enumerate(files):
        if path in rows:
            values[row, rows[path][0]] = rows[path][1]
    notes.append(f"Read a run from each of {len(files):,} files, {files[0]} to {files[-1]}.")
    return Table(
        values,
        list(columns),
        [f"file {str(path)!r}" for path in files],
        [f"candidate {name!r}" for name in columns],
        notes,
        runs={"run": _varying_parts(list(map(str, files))), "file": [path.name for path in files]},
        dropped=reader.ignored,
        properties={key: np.array(each) for key, each in properties.items()},
        axes=first.axes,
    )


def _varying_parts(paths: list[str]) -> list[str]:
    """Of out/run_7.csv among its like, the 7."""

    def shared(texts: list[str]) -> int:
        same = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
        return len("".join(letters[0] for letters in same).rstrip("0123456789"))

    start = shared(paths)
    end = shared([path[start:][::-1] for path in paths])
    return [path[start : len(path) - end] for path in paths]


class _Reader:
    """How the files are laid out is judged from the first few."""

    def __init__(self, some: list[Path], options: ReadOptions) -> None:
        self._options, self._some, self._keys = options, some, list[str]()
        self._is_settled, self.ignored = False, list[str]()

    def run(self, path: Path, notes: list[str]) -> Table:
        with located(path):
            table = arrays_in(path, self._options, (), notes, one_run=True)
            if table is not None:
                return table
            if not self._is_settled:
                self._settle()
            return self._from_columns(
                columns_in(path, replace(self._options, one_run=True), notes), notes
            )

    def _settle(self) -> None:
        def opened() -> list[Columns]:
            return [
                columns_in(path, replace(self._options, one_run=True), []) for path in self._some
            ]

        self._is_settled, sources = True, opened()
        if self._options.header_row is None and sources[0].header_row is not None:
            # Names are the same in every file, and hold some words unless one row follows them.
            same = all(each.header == sources[0].header for each in sources)
            numeric = looks_numeric(sources[0].header[-1]) and not sources[0].is_marked
            if numeric and not (same and len(sources[0].texts([0])[0]) == 1):
                self._options = replace(self._options, header_row=0)
                sources = opened()
        header, cells = sources[0].header, sources[0].numbers(range(len(sources[0].header)))
        self.ignored = [header[at] for at in known_matching(self._options.ignore, header)]
        if self._options.long:
            self._keys = list(self._options.long[:-1])
        elif len(cells.rows) > 1 and len(header) > 1:
            firsts = [each.texts([0])[0][: len(cells.rows)] for each in sources]
            for at, name in enumerate(header[:-1]):
                shared = (
                    at == 0
                    and len(set(firsts[0])) > 1
                    and all(each == firsts[0] for each in firsts)
                )
                if not (shared or at in cells.words or labels.is_label_name(name, transpose=True)):
                    break
                self._keys += [name] * (len(set(sources[0].texts([at])[0])) > 1)

    def _from_columns(self, source: Columns, notes: list[str]) -> Table:
        header, long = source.header, self._options.long
        if missing := [name for name in (*self._keys, *long[-1:]) if name not in header]:
            raise InputError(f"it has no column {listing(missing)}, as the other files do.")
        keys = [header.index(name) for name in self._keys]
        gone = {*keys, *known_matching(self._options.ignore, header)}
        wanted = (
            [header.index(long[-1])]
            if long
            else [at for at in range(len(header)) if at not in gone]
        )
        texts = source.texts(keys or [0])
        if not texts[0]:
            return Table(np.empty((1, 0)), [], [], [], notes)
        cells = source.numbers(wanted)
        several = len(cells.rows) > 1 or bool(keys)
        aside = {
            at
            for at, column in enumerate(wanted)
            if not header[column] or (several and not long and labels.is_label_name(header[column]))
        } | cells.words
        for at, (row, text) in cells.first_text.items():
            if at not in aside:
                raise InputError(
                    f"row {row}, column {source.title(wanted[at])!r}: {text[:40]!r} is not a "
                    "number. "
                    "Mend it, or name it with --missing if it means no value."
                )
        if aside:
            notes.append(
                f"Set aside as labels: {listing(source.title(wanted[at]) for at in sorted(aside))}."
            )
        kept = [at for at in range(len(wanted)) if at not in aside]
        series = [header[wanted[at]] for at in kept]
        places = (
            ["_".join(each) for each in zip(*texts, strict=True)]
            if keys
            else list(map(str, range(len(cells.rows))))
        )
        names = (
            series
            if not several
            else places
            if len(series) == 1
            else [f"{name}_{place}" for name in series for place in places]
        )
        if len(set(names)) < len(names):
            raise InputError(
                "two of its values would both be named "
                f"{next(n for n in names if names.count(n) > 1)!r}. "
                "Name the columns that tell them apart with --long CANDIDATE,VALUE."
            )
        table = Table(cells.values[:, kept].T.reshape(1, -1), names, [], [], notes)
        for name, column in zip(self._keys, texts, strict=False):
            numbers = np.array(list(map(source.number, column)), dtype=float)
            table.properties[name] = np.tile(
                numbers if np.isfinite(numbers).all() else column, len(series)
            )
        if several and len(series) > 1:
            table.properties.setdefault("series", np.repeat(series, len(places)))
        return table
