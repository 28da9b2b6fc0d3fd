"""Finding a table's header and rows among titles, blank rows, comments and footnotes."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from lsig.checks import count
from lsig.errors import InputError
from lsig.readers.codes import stated_codes
from lsig.readers.comments import Comment, names_in
from lsig.readers.delimited import DelimitedFile, Row, first_few
from lsig.readers.labels import header_could_be_data
from lsig.readers.numerals import Numerals, detect_numerals, looks_numeric
from lsig.readers.options import ReadOptions
from lsig.readers.packing import is_workbook
from lsig.readers.workbook import read_workbook
from lsig.storage.limits import check_file


class Sheet:
    """A text file or a workbook's sheet, as a header and numbered rows of equal width."""

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        notes: list[str],
        is_name: Callable[[str], bool] | None = None,
    ) -> None:
        """Open a file and find its header; given `is_name`, the first row with such a cell."""
        check_file(path)
        self._options, self._notes = options, notes
        self._source: Iterable[Row]
        self._delimiter: str | None = None
        with path.open("rb") as file:
            start = file.read(4)
        self._has_vectors, self._titles = False, set[str]()
        self.comments: dict[int, str] = {}
        """The comments by their row, once the body has been read."""
        self.restarts: set[int] = set()
        """The rows at which the header or a title comes again, as in files that were joined."""
        self.is_marked = False
        """Whether the names are in a comment, and so cannot be data."""
        if is_workbook(path):
            self._source = read_workbook(path, options.sheet, notes)
        elif start == b"\xd0\xcf\x11\xe0":
            raise InputError("this is an old or encrypted Excel file. Save it as xlsx or CSV.")
        else:
            self._source = text = DelimitedFile(path, options, notes)
            self._delimiter, self._has_vectors = text.delimiter, text.has_vectors
        self.header_row, self.header = self._named_header(is_name) or self._find_header()

    def body(self) -> Iterator[Row]:
        """Yield the numbered rows under the header, less comments and footnotes."""
        width, waiting = len(self.header), list[Row]()
        names = [name for name in self.header if name]
        worded = self.header_row > 0 and not any(map(looks_numeric, [*names[:3], *names[-3:]]))
        for number, cells in self._filled_rows(comments=True):
            if isinstance(cells, Comment):
                self.comments[number] = cells[0]
            elif number <= self.header_row:
                continue
            elif cells[0] in self._titles or (
                worded and cells[-1] == names[-1] and list(filter(None, cells)) == names
            ):
                self.restarts.add(number)
                self.note("The names or a title stand again among the rows, and were set aside.")
            elif width > 2 and _is_remark(cells):
                waiting.append((number, cells))
            else:
                for row, row_cells in (*waiting, (number, cells)):
                    yield row, self._of_width(row, row_cells, width)
                waiting.clear()
        if comments := [number for number in self.comments if number > self.header_row]:
            more = f", as were {len(comments) - 1:,} more" * (len(comments) > 1)
            self.note(f"Row {comments[0]} is a comment and was set aside{more}.")
        for number, cells in waiting:
            self.note(f"Row {number}, {cells[0][:40]!r}, has no numbers and was set aside.")

    def numerals(self, columns: Sequence[int]) -> Numerals:
        """Return a parser for the numbers in these columns, with their decimal mark."""
        gaps = stated_codes(self._options.missing)[1]
        if self._options.decimal is not None:
            return Numerals(self._options.decimal, stated=True, gaps=gaps)
        cells = (
            (number, self.title(column), row[column])
            for number, row in self.body()
            for column in columns
        )
        return Numerals(detect_numerals(cells, self._delimiter).mark, stated=False, gaps=gaps)

    def title(self, column: int) -> str:
        """Return what messages call a column: its name, or else its number."""
        return self.header[column] or f"#{column + 1}"

    def _filled_rows(self, *, comments: bool = False) -> Iterator[Row]:
        skipped = set(self._options.skip_rows)
        for number, cells in self._source:
            if number in skipped:
                skipped.remove(number)
            elif any(cells) and (comments or not isinstance(cells, Comment)):
                yield number, cells
        if skipped:
            self.note(f"--skip-rows {min(skipped)} has no effect: the file has no such row.")

    def note(self, message: str) -> None:
        """Add to the notes on the file, unless they say it already."""
        if message not in self._notes:
            self._notes.append(message)

    def _of_width(self, number: int, cells: list[str], width: int) -> list[str]:
        if len(cells) < width or any(cells[width:]):
            fix = f"leave it out with --skip-rows {number}, or check --delimiter and --header-row"
            fix = fix if self._options.is_adjustable else "or remove it"
            raise InputError(
                f"row {number} has {max(_extent(cells), min(len(cells), width))} cells, but the "
                f"header has {width}. Mend it, {fix}."
            )
        return cells[:width]

    def _named_header(self, is_name: Callable[[str], bool] | None) -> tuple[int, list[str]] | None:
        for place, (number, cells) in enumerate(islice(self._filled_rows(), 200 if is_name else 0)):
            names = [clean_name(cell) for cell in cells[: _extent(cells)]]
            if is_name and len(names) > 1 and any(map(is_name, names)):
                below = [
                    _extent(row) for at, row in islice(self._filled_rows(), place + 1, place + 4)
                ]
                if place:
                    self.note(f"The names are in row {number}; the text above it was set aside.")
                # R writes no cell above its row names.
                has_row_names = set(below) == {len(names) + 1} and self._delimiter != ","
                return number, ["", *names] if has_row_names else names
        return None

    def _find_header(self) -> tuple[int, list[str]]:
        stated = self._options.header_row
        if stated is not None:
            count("--header-row", stated, 0)
        rows = (row for row in self._filled_rows() if row[0] >= (stated or 0))
        head = first_few(rows, lambda row: len(row[1]))
        if not head:
            raise InputError("there is no table here: it needs a header and rows under it.")
        numeric = [cells for _, cells in head[1:] if any(map(looks_numeric, cells))]
        extents = Counter(_extent(cells) for cells in numeric or [cells for _, cells in head])
        width = max(extents, key=lambda extent: (extents[extent], extent))
        if stated == 0:
            return 0, [str(column) for column in range(max(extents))]
        if marked := self._commented_header(head, width):
            return marked
        if len(head) < 2 and not self._options.one_run:
            raise InputError("there is no table here: it needs a header and rows under it.")
        place = 0
        while (
            stated is None
            and len(head) > 1
            and _is_title(head[place][1], head[place + 1][1], width)
        ):
            if not looks_numeric(title := head[place][1][0]):
                self._titles |= {title} - {"", head[-1][1][0]}
            place += 1
            if place + 1 == len(head):
                raise InputError("no header was found. Give its row with --header-row.")
        if place:
            self.note(f"The names are in row {head[place][0]}; the text above it was set aside.")
        number, cells = head[place]
        names = [clean_name(cell) for cell in cells[: max(width, _extent(cells))]]
        if len(names) == width - 1:
            # R writes no cell above its row names.
            names.insert(0, "")
        return number, names

    def _commented_header(self, head: list[Row], width: int) -> tuple[int, list[str]] | None:
        """Return the row and names of a header in a comment, as numpy.savetxt writes, or None."""
        stated, first = self._options.header_row, head[0][1]
        above = list(takewhile(lambda row: row[0] < head[0][0], self._filled_rows(comments=True)))
        above = [row for row in above if row[0] == stated or stated is None]
        found = names_in(
            [cells[0] for _, cells in above], self._delimiter, width, vectors=self._has_vectors
        )
        if found is None or (stated is None and _could_be_names(first, head[1:], width)):
            return None
        self.is_marked = True
        return above[found[0]][0], list(map(clean_name, found[1]))


def _could_be_names(cells: list[str], below: list[Row], width: int) -> bool:
    """Return whether a row is unlike those below it, and so may be a header."""
    read = Numerals(".", stated=False).read
    rows = [row[:width] for row in (cells, *(row for _, row in below)) if len(row) >= width]
    values = np.array([[read(cell.replace(",", ".")) for cell in row] for row in rows], dtype=float)
    if len(cells) < width or len(values) < 2:
        return len(cells) < width or not np.isfinite(values).any()
    numeric = np.isfinite(values[1:]).mean(axis=0) > 0.5
    if any(cell and read(cell.replace(",", ".")) is None for cell in np.array(rows[0])[numeric]):
        return True
    numeric &= np.isfinite(values[0])
    return (
        len(values) > 4
        and numeric.any()
        and not header_could_be_data(values[0, numeric], values[1:, numeric])
    )


def clean_name(cell: str) -> str:
    """Return a name on one line, with its accents composed (Unicode NFC)."""
    return unicodedata.normalize("NFC", " ".join(cell.replace("\t", " ").splitlines()))


def _extent(cells: list[str]) -> int:
    return next((place for place in range(len(cells), 0, -1) if cells[place - 1]), 0)


def _is_remark(cells: list[str]) -> bool:
    """Return whether a row is a phrase in its first cell alone, and not a label with gaps."""
    return not any(cells[1:]) and sum(any(map(str.isalpha, x)) for x in cells[0].split()) > 1


def _is_title(cells: list[str], below: list[str], width: int) -> bool:
    extent, filled = _extent(cells), sum(map(bool, cells))
    if extent < width - 1 or 2 * filled < width:
        return True
    # A title may have as many commas as the table, but then the header follows it.
    header_follows = _extent(below) >= width - 1 and not any(map(looks_numeric, below))
    if extent < width and len(cells) >= width:
        return header_follows or filled == 1
    return header_follows and extent != width
