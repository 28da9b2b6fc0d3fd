"""How to read a table, and how large it may be."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lsig.errors import InputError

MOST_CELLS = 100_000_000
MOST_BYTES = 2_500_000_000
GAP_POLICIES = ("error", "drop-candidates", "drop-simulations")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is an option of `lsig design`, and a key under `read` in a config."""

    transpose: bool = field(default=False, metadata={"help": "candidates are in rows"})
    ignore: Sequence[str] = field(default=(), metadata={"help": "columns to set aside"})
    keep: Sequence[str] = field(
        default=(), metadata={"help": "columns that look like labels but are predictions"}
    )
    gaps: str = field(default="error", metadata={"help": "what to do about empty cells"})
    header_row: int | None = field(
        default=None, metadata={"help": "the row that holds the names; 0 if none does"}
    )
    skip_rows: Sequence[int] = field(
        default=(), metadata={"help": "rows to leave out, such as units or totals"}
    )
    sheet: str | None = field(default=None, metadata={"help": "the xlsx sheet or npz array"})
    delimiter: str | None = field(default=None, metadata={"help": "a character, tab or space"})
    decimal: str | None = field(default=None, metadata={"help": "the decimal mark: . or ,"})
    encoding: str | None = field(default=None, metadata={"help": "such as cp1250 or shift_jis"})


def check_file(path: Path) -> None:
    """Refuse what is not a readable file of a size that can be held."""
    if not path.is_file():
        what = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"this {what}. Relative paths start from {Path.cwd()}.")
    check_size(path.stat().st_size, MOST_BYTES, "bytes")


def check_size(size: int, limit: int = MOST_CELLS, unit: str = "cells") -> None:
    """Refuse a table past the limit, before anything is allocated for it."""
    if size > limit:
        raise InputError(
            f"{size:,} {unit} are past the limit of {limit:,}. Keep fewer simulations; "
            "20,000 are as many as any method uses."
        )
