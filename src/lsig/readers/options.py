"""The options that say how a table is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

from lsig.errors import unknown
from lsig.options import declared, option

GAP_POLICIES = ("error", "drop-candidates", "drop-simulations")
FORMATS = ("stan", "arviz", "pest", "nonmem", "table")


@dataclass(frozen=True)
class ReadOptions:
    """How a table is read. Each option is a flag of `lsig design` and a key under `read`."""

    format: str | None = option(
        None, "text", "the layout, if the file does not show it", choices=FORMATS, metavar="NAME"
    )
    where: Sequence[str] = option(
        (), "names", "keep the rows that meet these conditions", metavar="EVID=0", single=True
    )
    transpose: bool = option(False, "switch", "candidates are in rows")
    ignore: Sequence[str] = option((), "names", "columns to set aside: names or patterns")
    keep: Sequence[str] = option((), "names", "columns that look like labels but are predictions")
    gaps: str = option(
        "error",
        "text",
        "for empty cells, and a simulator's failures",
        choices=GAP_POLICIES,
        metavar="POLICY",
    )
    header_row: int | None = option(
        None, "count", "the row that holds the names; 0 if none does", least=0
    )
    skip_rows: Sequence[int] = option((), "counts", "rows to leave out, such as units or totals")
    sheet: str | None = option(None, "text", "the sheet of a workbook", metavar="NAME")
    delimiter: str | None = option(None, "text", "a character, tab or space", metavar="X")
    decimal: str | None = option(None, "text", "the decimal mark: . or ,", metavar="X")
    encoding: str | None = option(None, "text", "such as cp1250 or shift_jis", metavar="NAME")
    columns: Sequence[str] = option(
        (), "names", "the only candidates: names, or patterns with * and ?", single=True
    )
    long: Sequence[str] = option(
        (), "names", "a row for each run and candidate", metavar="RUN,CANDIDATE,VALUE"
    )
    variable: Sequence[str] = option(
        (), "names", "in a NetCDF, MATLAB, npz or Stan file", metavar="NAME", single=True
    )
    run_dimension: Sequence[str] = option(
        (), "names", "of an array: its name, or its number from 0", metavar="NAME", single=True
    )
    missing: Sequence[str] = option(
        (), "names", "codes for no value, such as -9999; or none", metavar="CODE", single=True
    )
    weights: Any = option(None, "text", "the column of the draws' weights; or none", metavar="NAME")
    log_weights: Any = option(None, "text", "the column of their logarithms", metavar="NAME")
    judged: bool = True
    """Whether index columns are looked for, which makes sense only for simulations."""
    noisy: bool = False
    """Whether the noise is included, so that a program's noisy draws are the ones to read."""
    one_run: bool = False
    """Whether a file is one of many, each with a run."""
    is_adjustable: bool = True
    """Whether the user can state the file's layout, so that errors may advise it."""

    def __post_init__(self) -> None:
        if self.gaps not in GAP_POLICIES:
            raise unknown("--gaps policy", self.gaps, GAP_POLICIES)
        if self.format not in (None, *FORMATS):
            raise unknown("--format", self.format, FORMATS)
        if isinstance(self.where, Mapping):
            object.__setattr__(self, "where", [f"{a}={b}" for a, b in self.where.items()])
        for name, (rule, _) in declared(self).items():
            if rule.kind == "names":
                given = getattr(self, name)
                several = [given] if isinstance(given, str | int | float) else given or ()
                object.__setattr__(self, name, [normalize("NFC", str(each)) for each in several])


TEXT_OPTIONS = ("header_row", "skip_rows", "sheet", "delimiter", "decimal", "encoding")
"""The options that say how a file is written, and not what it holds."""
WEIGHT_OPTIONS = ("weights", "log_weights")
SHARED_OPTIONS = ("encoding", "decimal", "missing")


def text_options(read: Mapping[str, Any]) -> ReadOptions:
    """Return the reading options that also hold for the small tables beside the simulations."""
    shared = {name: each for name, each in read.items() if name in SHARED_OPTIONS}
    return ReadOptions(**shared, is_adjustable=False)
