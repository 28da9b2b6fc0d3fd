"""Splitting a text file into cells, with its encoding and delimiter detected."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from io import TextIOWrapper
from itertools import islice, takewhile
from pathlib import Path
from typing import TypeAlias, TypeVar

from lsig.errors import InputError
from lsig.readers.comments import Comment, is_comment, label_marks
from lsig.readers.options import ReadOptions
from lsig.readers.packing import check_unpacked, unpacked

Item = TypeVar("Item")
Row: TypeAlias = tuple[int, list[str]]
"""A row's number in the file, from 1, and its cells."""

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The comma comes last, because it also occurs inside numbers.
DELIMITERS = ("\t", ";", "|", ",", " ")
EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*$')
QUOTED_CELL = re.compile(r'(^|[\t;|, ])"')
TRAILING = re.compile(r'(?<=\d)[ \t]+# [^"\r\n]*')
# A time and some vectors in brackets, as OpenFOAM writes them.
VECTORS = re.compile(r"\s*[-+.\deE]+(\s+\([-+.\deE ]+\))+\s*|\s*")
NO_BRACKETS = str.maketrans("()", "  ")


class DelimitedFile:
    """A CSV or TSV file that can be read through more than once."""

    def __init__(self, path: Path, options: ReadOptions, notes: list[str]) -> None:
        self._path = path
        check_unpacked(path)
        self._encoding = _encoding(path, options.encoding, notes)
        head = first_few(self._lines(), len)
        self._labelling = label_marks(head)
        lines = (line for line in self._lines() if not is_comment(line, self._labelling))
        head = first_few(lines, len)
        self.has_vectors = bool(head) and all(VECTORS.fullmatch(line) for line in head)
        hint = EXCEL_HINT.match(head[0]) if head else None
        self._hinted = hint is not None
        named = {"tab": "\t", "\\t": "\t", "space": " "}
        given = named.get(options.delimiter or "", options.delimiter)
        self.delimiter = given or (
            hint[1] if hint else " " if self.has_vectors else _delimiter(head)
        )
        if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
            raise InputError(f"--delimiter must be one character, tab or space, not {given!r}.")

    def __iter__(self) -> Iterator[Row]:
        comments: list[str] = []

        def lines() -> Iterator[str]:
            quoted = False
            for line in self._lines():
                # A comment is kept from the parser, since it may hold a lone quote.
                if line[:1].isdigit() and not (self.has_vectors or '"' in line or "#" in line):
                    yield line
                    continue
                if not quoted and is_comment(line, self._labelling):
                    comments.append(line.strip())
                    yield "\n"
                    continue
                quoted ^= line.count('"') % 2 == 1 and bool(QUOTED_CELL.search(line) or quoted)
                line = line.translate(NO_BRACKETS) if self.has_vectors else line
                yield TRAILING.sub("", line) if "#" in line else line

        for number, cells in islice(_rows(lines(), self.delimiter), int(self._hinted), None):
            yield number, Comment([comments.pop()]) if comments else cells

    def _lines(self) -> Iterator[str]:
        with unpacked(self._path) as raw, TextIOWrapper(raw, self._encoding, newline="") as file:
            for line in file:
                # Files that were joined keep their marks; old tools end with Ctrl-Z.
                yield line.strip("\ufeff\x1a")


def first_few(items: Iterable[Item], size: Callable[[Item], int]) -> list[Item]:
    """Return enough rows to judge a layout by: 200, or fewer if they are long."""
    found, total = list[Item](), 0
    for item in islice(items, 200):
        found.append(item)
        if (total := total + size(item)) > 200_000 and len(found) >= 8:
            break
    return found


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, list(map(str.strip, cells))
    except csv.Error as error:
        raise InputError(f"row {number + 1}: {error}. Look for an unclosed quote.") from None


def _delimiter(head: list[str]) -> str:
    for delimiter in DELIMITERS:
        try:
            widths = [len(cells) for _, cells in _rows(head, delimiter) if any(cells)]
        except InputError:
            continue
        # Titles come first, so the later rows speak for the table.
        usual = Counter(widths[len(widths) // 3 :]).most_common(1)
        if usual and usual[0][0] > 1:
            # Some programs put tabs between numbers, and spaces between names.
            above = [line.split() for line in takewhile(lambda line: "\t" not in line, head)]
            if delimiter == "\t" and above and len(above[-1]) == usual[0][0]:
                return delimiter if re.search(r"[^\W\d_eE]", head[len(above)][:20]) else " "
            return delimiter
    return ","


def _encoding(path: Path, given: str | None, notes: list[str]) -> str:
    with unpacked(path) as file:
        head = file.read(4096)
    marked = next((name for mark, name in MARKS if head.startswith(mark)), None)
    if marked is None and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) * 10 < max(even, odd) > len(head) / 8:
            marked = "utf-16-be" if even > odd else "utf-16-le"
        elif not given:
            raise InputError(
                "this is not a text table. Save it as CSV, or see the formats in --help."
            )
    encoding = given or marked or "utf-8"
    try:
        line = _first_undecodable_line(path, encoding)
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is not a known text encoding.") from None
    if line is None:
        return encoding
    if given or marked or _first_undecodable_line(path, "cp1252") is not None:
        raise InputError(f"row {line} is not valid {encoding}. Name the right one with --encoding.")
    notes.append(
        f"Row {line} is not UTF-8, so the file was read as Windows-1252. If names look wrong, "
        "give --encoding."
    )
    return "cp1252"


def _first_undecodable_line(path: Path, encoding: str) -> int | None:
    line = 1
    try:
        with unpacked(path) as raw, TextIOWrapper(raw, encoding) as file:
            for _ in file:
                line += 1
    except UnicodeDecodeError as error:
        # The decoder reads ahead, so count the lines of its chunk up to the fault.
        return line + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return line
    return None
