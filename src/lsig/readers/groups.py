"""Choosing among the groups of a NetCDF file, where ArviZ keeps each kind of draw."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

from lsig.errors import InputError, listing, unknown
from lsig.names import known_matching
from lsig.readers.extras import needed, readable
from lsig.readers.grid import UNUSED, Table
from lsig.readers.netcdf import from_xarray
from lsig.readers.options import ReadOptions
from lsig.storage.limits import check_size

Datasets: TypeAlias = Mapping[str, Callable[[], Any]]
"""By name, a function that opens each group as a dataset. The root's name is empty."""
ARVIZ = (("posterior", "posterior_predictive", "predictions"), ("prior", "prior_predictive"))
"""ArviZ's groups, with a fit's before the prior's. Predictive draws include the noise."""


@contextmanager
def netcdf_groups(path: Path) -> Iterator[Datasets]:
    xarray, netcdf = needed("xarray", "netcdf"), needed("netCDF4", "netcdf")

    @cache
    def dataset(group: str) -> Any:
        options = {"engine": "netcdf4", "group": group or None, "decode_timedelta": False}
        try:
            found = xarray.open_dataset(path, cache=False, **options)
        except ValueError:
            # A calendar that xarray does not know; its times stay as numbers.
            found = xarray.open_dataset(path, cache=False, decode_times=False, **options)
        return stack.enter_context(found)

    with readable("NetCDF file"), warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore")
        with netcdf.Dataset(path) as raw:
            groups = [raw]
            for group in groups:
                groups += group.groups.values()
                if {"chain", "log_prob", "accepted"} <= group.variables.keys():
                    raise InputError(
                        "this is emcee's own file, which has zeros for steps that were not run. "
                        "Convert it with ArviZ: arviz.from_emcee(emcee.backends.HDFBackend(path, "
                        f"name={group.name!r}, read_only=True)).to_netcdf('draws.nc')."
                    )
                # xarray reads the dimensions' own coordinates as it opens a group.
                check_size(sum(map(len, group.dimensions.values())))
            names = [group.path.strip("/") for group in groups if group.variables]
        yield {name: partial(dataset, name) for name in names or [""]}


def groups_of(data: Any) -> Datasets:
    """Return the groups of an xarray or ArviZ object. Any other object has none."""
    if hasattr(type(data), "subtree"):
        return {each.path.strip("/"): each.to_dataset for each in data.subtree if each.data_vars}
    if hasattr(type(data), "coords"):
        is_dataset = hasattr(type(data), "data_vars")
        return {"": lambda: data if is_dataset else data.to_dataset(name=data.name or "value")}
    names = data.groups() if hasattr(type(data), "groups") else ()
    return {name: partial(getattr, data, name) for name in names}


def from_groups(
    groups: Datasets, kind: str, options: ReadOptions, targets: Sequence[Any], notes: list[str]
) -> Table:
    """Return the table in one group. A variable may name it, as in "posterior/level"."""
    is_arviz = options.format != "table" and any(set(each) & groups.keys() for each in ARVIZ)
    # Each file of a pattern is then a chain, and not a run.
    options = replace(options, one_run=options.one_run and not is_arviz)
    variables = [name.rpartition("/")[2] for name in options.variable]
    group = _chosen_group(groups, options, is_arviz=is_arviz)
    dataset = groups[group]()
    parameters = next((each[0] for each in ARVIZ if group in each[1:]), None)
    faults: dict[str, str] = {}
    if is_arviz and parameters:
        if not options.noisy:
            notes.append(
                f"The draws in {group!r} usually have noise. If so, give --noise included."
            )
        if parameters in groups:
            # Each predictive draw was made from the parameters' draw of the same number.
            draws = groups[parameters]().data_vars.items()
            scalars = {name: each for name, each in draws if each.ndim == 2 and name not in dataset}
            if _are_paired(dataset, groups[parameters]()):
                dataset = dataset.assign(scalars)
            else:
                fault = (
                    f"the draws in {group!r} are numbered anew, and so cannot be paired with those "
                    f"in {parameters!r}. Predict from every draw, or thin both groups alike."
                )
                faults = dict.fromkeys(map(str, scalars), fault)
                notes += [f"Not used, as targets: {listing(faults)}, since {fault}"] * bool(faults)
    table = from_xarray(dataset, replace(options, variable=variables), targets, notes)
    title = "ArviZ draws" if is_arviz or options.format == "arviz" else f"{kind} data"
    return replace(
        table,
        origin=f"{title}, " + f"group {group!r}, " * bool(group) + table.origin,
        roles=table.roles | {f"{name}/": UNUSED for name in groups if name != group},
        faults=faults,
    )


def _are_paired(predictive: Any, parameters: Any) -> bool:
    """Return whether the draws' numbers say which parameters each prediction was made from.

    Predictions from a thinned fit are often stored as one chain, and numbered from 0.
    """
    along = [
        name for name in ("chain", "draw") if name in predictive.dims and name in parameters.dims
    ]
    ours, theirs = (
        [each[name].values.tolist() for name in along] for each in (predictive, parameters)
    )
    has_all = all(set(fit) <= set(own) for own, fit in zip(ours, theirs, strict=True))
    is_renumbered = all(own == list(range(len(own))) for own in ours)
    return has_all or not is_renumbered


def _chosen_group(groups: Datasets, options: ReadOptions, *, is_arviz: bool) -> str:
    stated = {name.rpartition("/")[0].strip("/") for name in options.variable if "/" in name}
    if len(stated) > 1:
        raise InputError(f"--variable names the groups {listing(sorted(stated))}. Keep to one.")
    for group in stated:
        if group not in groups:
            raise unknown("group", group, groups)
        return group
    if len(groups) == 1 or ("" in groups and not is_arviz):
        return next(iter(groups))
    arrays = {
        group: [str(name) for name, each in dataset().data_vars.items() if each.ndim > 2 * is_arviz]
        for group, dataset in groups.items()
    }
    family = next((each for each in ARVIZ if is_arviz and set(each) & groups.keys()), ())
    for group in (*family[1:], *family[:1]) if options.noisy else family:
        if known_matching(options.variable or "*", arrays.get(group, [])):
            return group
    offered = [f"{group}/{name}" for group, names in arrays.items() for name in names]
    raise InputError(f"it has the variables {listing(offered)}. Choose with --variable GROUP/NAME.")
