"""The largest files and tables that lsig reads."""

from pathlib import Path

from lsig.errors import InputError

MOST_CELLS = 100_000_000
MOST_BYTES = 2_500_000_000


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
