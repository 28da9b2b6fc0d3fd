"""Opening compressed text within the limits on size."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from lsig.errors import InputError, listing
from lsig.readers.extras import readable
from lsig.storage.limits import MOST_BYTES, MOST_CELLS, check_size

OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
ZIP = b"PK\x03\x04"
LONGEST_LINE = 250_000_000


def is_workbook(path: Path) -> bool:
    """Return whether a file is taken for xlsx: a zip archive that has XML or is damaged."""
    with path.open("rb") as file:
        if file.read(4) != ZIP:
            return False
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".xml") for name in archive.namelist())
    except zipfile.BadZipFile:
        return True


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        start = file.read(10)
        file.seek(0)
        if start.startswith(ZIP):
            archive = stack.enter_context(zipfile.ZipFile(file))
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(names) != 1:
                raise InputError(
                    f"this archive holds {listing(names)}. Unpack the one that you mean."
                )
            file = stack.enter_context(archive.open(names[0]))
        for mark, opener in OPENERS.items():
            # Text may begin with bzip2's letters, but not with what follows them.
            if start.startswith(mark) and (mark != b"BZh" or start[4:] == b"1AY&SY"):
                file = stack.enter_context(opener(file))
        yield file


def check_unpacked(path: Path) -> None:
    """Raise `InputError` if a text file unpacks past the size limits. It reads in chunks."""
    size = line = cells = 0
    with readable("compressed file"), unpacked(path) as file:
        while chunk := file.read(1 << 20):
            size, end = size + len(chunk), max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            line = line + len(chunk) if end < 0 else len(chunk) - end
            # Commas may also be decimal marks, so the cells are at least half the marks.
            cells += max(chunk.count(mark) for mark in (b",", b";", b"\t", b"|", b"\n")) // 2
            check_size(size, MOST_BYTES, "bytes or more, unpacked,")
            check_size(line, LONGEST_LINE, "bytes or more in one line")
            check_size(cells, MOST_CELLS, "cells or more")
