"""How to read a table, and how large it may be."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lsig.errors import InputError
from lsig.options import option

MOST_CELLS = 100_000_000
MOST_BYTES = 2_500_000_000
GAP_POLICIES = ("error", "drop-candidates", "drop-simulations")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is an option of `lsig design`, and a key under `read` in a config."""

    transpose: bool = option(False, "switch", "candidates are in rows")
    ignore: Sequence[str] = option((), "names", "columns to set aside")
    keep: Sequence[str] = option((), "names", "columns that look like labels but are predictions")
    gaps: str = option("error", "text", "what to do about empty cells", choices=GAP_POLICIES)
    header_row: int | None = option(
        None, "count", "the row that holds the names; 0 if none does", least=0
    )
    skip_rows: Sequence[int] = option((), "counts", "rows to leave out, such as units or totals")
    sheet: str | None = option(None, "text", "the xlsx sheet or npz array")
    delimiter: str | None = option(None, "text", "a character, tab or space")
    decimal: str | None = option(None, "text", "the decimal mark: . or ,")
    encoding: str | None = option(None, "text", "such as cp1250 or shift_jis")
    columns: Sequence[str] = option(
        (), "names", "the only candidates: names, or patterns with * and ?"
    )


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
