"""The arguments of `Model.from_ensemble`, read as the command reads a file."""

import csv
import os
import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsig.checks import real_array
from lsig.errors import InputError, LsigWarning, unknown
from lsig.noise import Noise
from lsig.options import declared
from lsig.readers.gaps import completed
from lsig.readers.grid import LABEL, Table
from lsig.readers.groups import groups_of
from lsig.readers.options import TEXT_OPTIONS, WEIGHT_OPTIONS, ReadOptions
from lsig.readers.table import gathered, weighted
from lsig.simulation.model import AnyModel
from lsig.simulation.quantities import quantity_columns

ROUTINE = re.compile(r"as asked|program's bookkeeping|Not used:|of warm-up|of doses|are weighted")
"""The notes that are not worth a warning."""


def read_ensemble(
    build: Callable[..., AnyModel],
    data: Any,
    noise: Noise,
    candidates: Iterable[Any] | None,
    keywords: Mapping[str, Any],
    **given: Any,
) -> tuple[AnyModel, Table | None]:
    """Return the model that `build` makes for `Model.from_ensemble`, and any table behind it."""
    is_frame = hasattr(data, "columns") and hasattr(data, "dtypes")
    if not (is_frame or isinstance(data, str | os.PathLike) or groups_of(data)):
        data = real_array("predictions", data)
        if data.ndim <= 2 and not keywords:
            # A plain array's columns are known by position, so none is taken out.
            return build(data, noise, candidates, **given), None
    is_wide = is_frame and not (keywords.get("long") or keywords.get("transpose"))
    if is_wide and candidates is not None and len(candidates := list(candidates)) == data.shape[1]:
        data, candidates = data.set_axis(candidates, axis=1), None
    noisy = not getattr(noise, "has_likelihood", True)
    own = getattr(noise, "stated_names", ())
    table = read_object(data, keywords, given["quantities"], given["chains"], own, noisy=noisy)
    before = list(data.columns if is_wide else data.index) if is_frame else []
    places = {} if keywords.get("long") else {str(name): at for at, name in enumerate(before)}
    if candidates is None and getattr(data, "ndim", 0) == 2 and isinstance(data, np.ndarray):
        candidates = map(int, table.names)
    elif candidates is None:
        candidates = [before[places[name]] if name in places else name for name in table.names]
    coordinates = given["coordinates"]
    if len(places) > len(table.names) and set(table.names) <= places.keys():
        # What was given in the order of all the columns loses those that were set aside.
        kept = [places[name] for name in table.names]
        if any(each.ndim and len(each) == len(places) for each in noise.settings.values()):
            noise = noise.matched(before).subset(kept)
        if np.shape(coordinates)[:1] == (len(places),) and not hasattr(coordinates, "iloc"):
            coordinates = np.asarray(coordinates)[kept]
    given = {"coordinates": coordinates, "quantities": table.quantities, "chains": table.chains}
    model = build(table.values, noise, candidates, **given)
    placed = table.placement() if coordinates is None else {}
    model = model.with_catalogue(properties=table.properties, **placed)
    withheld = {name: fault for name, fault in table.faults.items() if name not in table.names}
    suspects = {name: as_keywords(fault) for name, fault in (withheld | table.suspects).items()}
    model = model.derive(faults={**suspects, **model.faults})
    notes = list(map(as_keywords, table.notes))
    for note in notes:
        if not ROUTINE.search(note):
            warnings.warn(note, LsigWarning, stacklevel=3)
    return model.with_presentation(notes=notes), table


def read_object(
    data: Any,
    keywords: Mapping[str, Any],
    quantities: Any,
    chains: Any,
    noise_columns: Sequence[str] = (),
    *,
    noisy: bool,
) -> Table:
    """Return the checked table in a path or an object. Errors name keywords, and not flags."""
    is_path = isinstance(data, str | os.PathLike)
    known = [name for name in declared(ReadOptions) if is_path or name not in TEXT_OPTIONS]
    for name in keywords.keys() - known:
        raise unknown("keyword", name, known)
    listed = [quantities] if isinstance(quantities, str | os.PathLike) else quantities
    named = isinstance(listed, list | tuple)
    files = [os.fspath(each) for each in listed if isinstance(each, os.PathLike)] if named else []
    targets = [each for each in listed if not isinstance(each, os.PathLike)] if named else []
    if not (is_path or hasattr(data, "columns") or groups_of(data)):
        data = real_array("predictions", data)
    try:
        options = ReadOptions(**keywords, noisy=noisy)
        offered = [*(_scalars(data) if quantities is None else []), *noise_columns]
        column = [chains] if isinstance(chains, str) else []
        source = Path(data) if is_path else data
        table, origins = gathered(source, options, targets, files, optional=[*offered, *column])
        if not named and quantities is not None:
            table.quantities.update(_by_row(quantities, data, table))
        if column:
            found = table.quantities.pop(chains, table.runs.get(chains))
            if found is None:
                raise unknown("column of chains", chains, [*table.names, *table.roles])
            table = replace(table, chains=np.array(found), roles=table.roles | {chains: LABEL})
        elif chains is not None:
            table = replace(table, chains=_by_row({"chains": chains}, None, table)["chains"])
        for name in WEIGHT_OPTIONS:
            if np.ndim(values := getattr(options, name)):
                options = replace(options, **{name: _in_row_order(values, data, table)})
        return completed(weighted(table, options, targets), options, (), origins)
    except InputError as error:
        raise InputError(as_keywords(str(error))) from None


def _scalars(data: Any) -> list[str]:
    """Return the variables of an xarray or ArviZ object that may have one value for each run."""
    variables = (each for dataset in groups_of(data).values() for each in dataset().items())
    return [str(name) for name, each in variables if each.ndim <= 2]


def _by_row(columns: Any, data: Any, table: Table) -> dict[str, Any]:
    """Return columns for the kept rows, from values for all the rows or for just those."""
    kept, is_frame = table.kept_rows, hasattr(data, "iloc")
    if kept is not None and (is_frame or not kept.all()):
        with suppress(InputError) if not kept.all() else nullcontext():
            found = quantity_columns(columns, data if is_frame else None, len(kept))
            return {name: column[kept] for name, column in found.items()}
    runs = None if kept is not None and is_frame else next(iter(table.runs.values()), None)
    index = None if runs is None else pd.DataFrame(index=runs)
    return quantity_columns(columns, index, len(table.values))


def _in_row_order(weights: Any, data: Any, table: Table) -> Any:
    """Return weights for the kept rows. Their places are matched, since a log may be infinite."""
    places: Any = np.arange(len(weights))
    places = pd.Series(places, weights.index) if hasattr(weights, "iloc") else places
    return np.asarray(weights)[_by_row({"weights": places}, data, table)["weights"].astype(int)]


def _listed(argument: str) -> list[str]:
    return next(csv.reader(shlex.split(argument)))


def as_keywords(message: str) -> str:
    """Return a message with the command's flags reworded as Python keywords."""
    message = re.sub(r"--long (.+?), which", lambda x: f"long={_listed(x[1])}, which", message)
    message = re.sub(r"--columns (.+?) with", lambda x: f"columns={_listed(x[1])} with", message)
    message = re.sub(r"(--(?:log-)?weights) '?(.+?)'?(?=;|\.$| ends)", r'\1="\2"', message)
    message = message.replace("unknown --", "unknown ").replace("--transpose", "transpose=True")
    message = message.replace("--noise included", "lsig.Included()")
    message = re.sub(r"--(gaps|missing) (drop-\w+|none)", r'\1="\2"', message)
    message = re.sub(r", or the row with --skip-rows \S+(?=\.$)|--delimiter, ", "", message)
    flag = r"(?<![\w'])--([a-z-]+)( (?=-?\d)|=)?"
    return re.sub(flag, lambda found: found[1].replace("-", "_") + "=", message)
