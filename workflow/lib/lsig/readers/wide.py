"""A table with a column for each candidate, or for each run: which hold predictions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.names import known_matching, matching
from lsig.readers import labels, layouts
from lsig.readers.candidates import usual_axes
from lsig.readers.columns import Cells, Columns
from lsig.readers.grid import Table
from lsig.readers.index_columns import verdicts
from lsig.readers.numerals import looks_numeric
from lsig.readers.options import ReadOptions
from lsig.readers.sheet import clean_name

# Labels are looked for among this many columns at each end.
LEADING = 12


@dataclass
class Roles:
    """Of the columns that were read, by their places among those. Labels come with a reason."""

    labels: dict[int, str]
    remarks: list[int]
    data: list[int]


def from_wide(
    source: Columns,
    options: ReadOptions,
    excused: Sequence[Any],
    targets: Sequence[Any],
    notes: list[str],
) -> Table:
    """Unless it is transposed, `targets` and `options.columns` are dealt with here, unparsed."""
    ignore, keep = ([clean_name(str(n)) for n in names] for names in (options.ignore, options.keep))
    with located("--keep"):
        kept = {source.header[at] for at in matching(keep, source.header, "column")}
    if options.transpose:
        # Here --ignore may also name candidates, which is for later.
        ignore = [name for name in ignore if known_matching([name], source.header)]
    with located("--ignore"):
        gone = {source.header[at] for at in matching(ignore, source.header, "column")}
    if gone:
        notes.append(f"Set aside, as asked: {listing(sorted(gone))}.")
    aimed = [] if options.transpose else known_matching(targets, source.header)
    gone |= {source.header[column] for column in aimed}
    columns = [column for column, name in enumerate(source.header) if name not in gone]
    header, titles = [source.header[at] for at in columns], [source.title(at) for at in columns]
    places = labels.place_columns([name for name in header if name not in kept])
    if places and not options.transpose:
        raise InputError(
            f"the columns {listing(places)} suggest that each row is a candidate. If so, give "
            "--transpose; if not, name them with --ignore or --keep."
        )
    cells = source.numbers(columns)
    roles = _by_name(header, cells, kept, options.transpose)
    if options.columns and not options.transpose:
        with located("--columns"):
            only = {source.header[at] for at in matching(options.columns, source.header, "column")}
        roles.data = [at for at in roles.data if header[at] in only]
    doubts = (
        _by_habit(roles, header, cells, kept, options.transpose, notes) if options.judged else {}
    )
    aside = [*sorted(roles.labels), *roles.remarks][: 4 * LEADING]
    texts = dict(zip(aside, source.texts([columns[at] for at in aside]), strict=True))
    _check_layout(
        source, roles, titles, cells, texts, kept, options.transpose or not options.judged
    )
    for at, words in doubts.items():
        raise in_doubt(f"the column {titles[at]!r}", words)
    unchecked = set() if options.transpose else set(known_matching(excused, header))
    _check_cells(cells, titles, [at for at in roles.data if at not in unchecked], texts)
    values, names = cells.values[:, roles.data], [header[at] for at in roles.data]
    if source.header_row is not None and options.header_row is None:
        _check_header(source, names, values, notes)

    row_places = [f"row {number}" for number in cells.rows]
    column_places = [f"column {titles[at]!r}" for at in roles.data]
    if options.transpose:
        row_names = _row_names(source, cells, titles, roles, texts, notes)
        table = Table(
            values.T, row_names, column_places, row_places, notes, sorted(gone), {"": names}
        )
        for at in texts:
            numeric = at not in cells.first_text and not np.isnan(cells.values[:, at]).any()
            table.properties[header[at]] = cells.values[:, at] if numeric else np.array(texts[at])
    else:
        if len(set(names)) < len(names):
            column_places = [f"column {columns[at] + 1}" for at in roles.data]
        dropped = sorted(set(source.header) - set(names))
        table = Table(
            values,
            names,
            row_places,
            column_places,
            notes,
            dropped,
            is_judged=True,
            is_selected=True,
        )
        table.runs.update({header[at]: texts[at] for at in texts if at in roles.labels})
        table.quantities.update(source.quantities(aimed, [columns[at] for at in roles.data]))
        probes = (
            [source.probes.get(name.partition("_")[0]) for name in names]
            if source.probes
            else [None]
        )
        if None not in probes:
            table.properties.update(zip("xyz", np.array(probes).T, strict=True))
        if (index := source.index()) is not None:
            table.runs.setdefault("", index)
    reasons = {**roles.labels, **dict.fromkeys(roles.remarks, "")}
    axes = usual_axes([name for name, each in table.properties.items() if each.dtype.kind == "f"])
    if axes and options.transpose:
        notes.append(f"The candidates' coordinates come from {listing(axes)}.")
    notes += set_aside(
        {titles[at]: reasons[at] for at in sorted(reasons) if header[at] not in axes}
    )
    return table


def set_aside(reasons: dict[str, str]) -> list[str]:
    """The note on the columns that are labels."""
    shown = [f"{name!r}" + f" (it {why})" * bool(why) for name, why in reasons.items()]
    rest = f" and {len(shown) - 8} more" if len(shown) > 8 else ""
    note = f"Set aside as labels: {', '.join(shown[:8])}{rest}."
    return [f"{note} If one holds predictions, name it with --keep."] if reasons else []


def allowed(habits: dict[str, str]) -> list[str]:
    """The note on the columns that might have been labels."""
    note = f"Taken for predictions, though in the order of the rows: {listing(habits)}."
    return [f"{note} If one is a clock or an input, name it with --ignore."] if habits else []


def in_doubt(column: str, words: str) -> InputError:
    return InputError(
        f"{column} {words}. If it labels the runs, name it with --ignore; if it holds "
        "predictions, name it with --keep."
    )


def _by_name(header: list[str], cells: Cells, kept: set[str], transpose: bool) -> Roles:
    roles, leading = Roles({}, [], []), True
    # Among columns of runs, such as "run1" and "run2", any other name is that of a property.
    stems = [name.rstrip("0123456789.") for name in header]
    usual, count = Counter(stems).most_common(1)[0] if header else ("", 0)
    for at, name in enumerate(header):
        if cells.empty[at] and not (name or at in cells.first_text):
            continue
        leading &= at < LEADING and name not in kept
        label = bool(name) and labels.is_label_name(name, transpose=transpose)
        if leading:
            label |= labels.is_label(name, cells.values[:, at], all_text=at in cells.words)
        if transpose and len(header) > 1:
            odd = stems[at] != usual and count >= 0.6 * len(header) and not labels.names_runs(name)
            label |= (odd and leading) or (
                at == 0 and (stems[0] != stems[1] or at in cells.first_text)
            )
        if label and name not in kept:
            roles.labels[at] = ""
        elif at in cells.words and name not in kept:
            roles.remarks.append(at)
        else:
            roles.data.append(at)
            leading = False
    return roles


def _by_habit(
    roles: Roles, header: list[str], cells: Cells, kept: set[str], transpose: bool, notes: list[str]
) -> dict[int, str]:
    """Move the clear labels out of the data, and return those that are in doubt."""
    data, names = roles.data, [header[at] for at in roles.data]
    whole = len(data) == len(header)
    exempt = {place for place, name in enumerate(names) if name in kept}
    found = verdicts(cells.values if whole else cells.values[:, data], names, exempt)
    clear = {data[place]: words for place, words in found.clear.items()}
    if transpose:
        # Along a run's own column, any shape is the field's.
        clear = {at: words for at, words in clear.items() if words == "counts"}
    roles.labels |= clear
    roles.data = [at for at in data if at not in clear]
    if transpose:
        return {}
    notes += allowed({names[place]: words for place, words in found.allowed.items()})
    return {data[place]: words for place, words in found.doubt.items()}


def _check_layout(
    source: Columns,
    roles: Roles,
    titles: list[str],
    cells: Cells,
    texts: dict[int, list[str]],
    kept: set[str],
    transpose: bool,
) -> None:
    data = [titles[at] for at in roles.data]
    if not data:
        raise InputError("no column holds predictions. Check --delimiter, --ignore and --keep.")
    if transpose:
        return
    worded = [texts[at] for at in texts if at in cells.words and not texts[at][0][:1].isdigit()]
    index = source.index()
    worded += [index] if index and not index[0][:1].isdigit() else []
    if not kept:
        distinct = (each for each in worded if len(set(each)) == len(each))
        layouts.check_not_transposed(data, next(distinct, None))
    ends = dict.fromkeys([*roles.data[:LEADING], *roles.data[-LEADING:]])
    keys: dict[int, Any] = texts | {at: cells.values[:, at] for at in ends}
    columns = {titles[at]: keys[at] for at in sorted(keys) if titles[at] not in kept}
    if len(data) <= 4 * LEADING:
        layouts.check_not_long(columns, [titles[at] for at in texts], data)


def _check_cells(
    cells: Cells, titles: list[str], data: list[int], texts: dict[int, list[str]]
) -> None:
    faults = [(*cells.first_text[at], titles[at]) for at in data if at in cells.first_text]
    if faults:
        order = {row: place for place, row in enumerate(cells.rows)}
        row, text, title = min(faults, key=lambda fault: order[fault[0]])
        fix = (
            "If its mark is right, give --decimal."
            if looks_numeric(text)
            else "Mend it, name it with --missing if it means no value, or set the column aside "
            f"with --ignore, or the row with --skip-rows {row}."
        )
        raise InputError(f"row {row}, column {title!r}: {text[:40]!r} is not a number. {fix}")
    for at, column in texts.items():
        for number, label in zip(cells.rows[-4:], column[-4:], strict=True):
            if at < min(data, default=0) and labels.SUMMARY_ROWS.fullmatch(label):
                raise InputError(
                    f"row {number}, column {titles[at]!r}: {label!r} marks a summary. "
                    f"Leave it out with --skip-rows {number}, or rename it."
                )


def _check_header(source: Columns, names: list[str], values: Array, notes: list[str]) -> None:
    if not all(looks_numeric(name) or not name for name in names) or source.is_marked:
        return
    row, numbers = source.header_row, np.array(list(map(source.number, names)), dtype=float)
    if labels.header_could_be_data(numbers, values):
        raise InputError(
            f"row {row} could be names or predictions. Give --header-row {row} if it holds "
            "the names, or --header-row 0 if there are none."
        )
    notes.append(f"The numbers in row {row} were read as names. If not, give --header-row 0.")


def _row_names(
    source: Columns,
    cells: Cells,
    titles: list[str],
    roles: Roles,
    texts: dict[int, list[str]],
    notes: list[str],
) -> list[str]:
    """From the first label column that is more than a counter or a coordinate."""
    if (index := source.index()) is not None:
        return index
    marks = [at for at in texts if at in roles.labels]
    named = [at for at in marks if not labels.is_property(titles[at])]
    if not named and len(marks) == 1 and len(set(texts[marks[0]])) == len(cells.rows):
        named = marks
    if not named:
        notes.append("No column names the candidates, so they are numbered from 0.")
        return [str(index) for index in range(len(cells.rows))]
    indexed = len(named) > 1 and labels.is_counter(cells.values[:, named[0]])
    at = named[1 if indexed and named[1] in cells.first_text else 0]
    del roles.labels[at]
    notes.append(f"The candidates' names come from the column {titles[at]!r}.")
    return texts[at]
