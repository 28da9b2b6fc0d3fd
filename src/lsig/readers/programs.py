"""The documented table layouts of CmdStan, PEST++ and NONMEM. ArviZ's is in `groups`."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lsig.accounting import CHANGES_PRIOR
from lsig.checks import Array
from lsig.errors import InputError, located, unknown
from lsig.readers.columns import Columns
from lsig.readers.grid import BOOKKEEPING, UNUSED
from lsig.readers.numerals import looks_numeric
from lsig.readers.options import ReadOptions

PEST_COLUMNS = r"real_name|(input_)?run_id|failed_flag|(meas_|regul_)?phi"


@dataclass(frozen=True)
class Layout:
    """What a program's documentation says about one of its files."""

    title: str = "a table"
    roles: dict[str, str] = field(default_factory=dict)
    """The role of each column that is no candidate, such as the program's own bookkeeping."""
    not_draws: dict[str, Array] = field(default_factory=dict)
    """Masks of the rows that are not simulations, by a description of them."""
    defaults: dict[str, Any] = field(default_factory=dict)
    """Reading options, which give way to a stated `long` or `transpose`."""
    chains: Array | None = None
    replicates: Array | None = None
    """Each row's repetition of the study, where runs are numbered anew in each."""


def _stan(source: Columns, options: ReadOptions) -> Layout:
    """Return the layout of a CmdStan file: one chain, or several if files were joined."""
    comments, chains = source.comments, source.parts
    pairs = filter(None, (re.match(r"#\s*(\w+)\s*=\s*(\S+)", line) for line in comments.values()))
    settings = {pair[1]: pair[2] for pair in pairs}
    method = settings.get("method", "sample")
    if method in ("optimize", "diagnose", "log_prob"):
        raise InputError(
            f"its header says method = {method}, so its rows are no draws. Run the method sample "
            f"or laplace instead. {AS_TABLE}"
        )
    draw = pd.Series(chains).groupby(chains).cumcount().to_numpy()
    warm_up = np.zeros(len(chains), dtype=bool)
    if ends := [row for row, line in comments.items() if "Adaptation terminated" in line]:
        for chain, end in zip(np.unique(chains), ends, strict=False):
            warm_up |= (chains == chain) & (source.rows < end)
    elif settings.get("save_warmup") in ("1", "true") and method == "sample":
        iterations = int(settings.get("num_warmup", 0)) * (
            settings.get("algorithm") != "fixed_param"
        )
        warm_up = draw < math.ceil(iterations / int(settings.get("thin", 1)))
    own = [name for name in source.header if re.fullmatch(r"(?i).*__|lprior|log_lik\b.*", name)]
    variables = {name: re.split(r"[.\[]", name)[0] for name in source.header if name not in own}
    for name in set(options.variable) - set(variables.values()):
        raise unknown("--variable", name, dict.fromkeys(variables.values()))
    unused = [
        name for name in variables if options.variable and variables[name] not in options.variable
    ]
    return Layout(
        "CmdStan output",
        dict.fromkeys(own, BOOKKEEPING) | dict.fromkeys(unused, UNUSED),
        {
            "of warm-up": warm_up,
            "with the approximation's mean": (draw == 0) & (method == "variational"),
        },
        chains=chains if method in ("sample", "generate_quantities") else None,
    )


def _pest(source: Columns, options: ReadOptions) -> Layout:
    """Return the layout of a PESTPP-IES ensemble, either way round, or of PESTPP-SWP output."""
    if source.header[0].lower() == "var_name":
        runs = {"transpose": True, "keep": [name for name in source.header[1:] if name]}
        return Layout("a PEST++ ensemble by variable", defaults=runs)
    own = {name: BOOKKEEPING for name in source.header if re.fullmatch(PEST_COLUMNS, name.lower())}
    if "regul_phi" not in (header := [name.lower() for name in source.header]):
        return Layout("a PEST++ ensemble", {name: own[name] for name in own.keys() & {"real_name"}})
    # The objective function phi is followed by each observation group's share of it.
    sweep = replace(source, header=header)
    first = sweep.position("regul_phi") + 1
    failed = (sweep["failed_flag"] if "failed_flag" in header else np.zeros(len(sweep.rows))) == 1
    count = _shares(source.values[~failed, first:], sweep["phi"][~failed])
    groups = source.header[first : first + count]
    not_draws = {f"of failed runs. {CHANGES_PRIOR[:-1]}": failed}
    return Layout("a PEST++ sweep", own | dict.fromkeys(groups, BOOKKEEPING), not_draws)


def _shares(values: Array, phi: Array) -> int:
    """Return how many of the first columns add up to phi, or 0 if none do.

    They end where the sum is as near as rounding lets it be, since beside a large phi a fixed
    tolerance would pass small observations too. Groups of no weight, which are 0, may follow.
    """
    if not values.size:
        return 0
    gaps = (
        np.abs(np.cumsum(values, axis=1) - phi[:, None]) / np.maximum(np.abs(phi), 1e-300)[:, None]
    )
    misfits = np.quantile(np.nan_to_num(gaps, nan=1.0), 0.8, axis=0)
    if misfits.min() > 1e-4:
        return 0
    count = int((misfits <= 2 * misfits.min() + 1e-15).argmax()) + 1
    return count + int(np.r_[values[:, count:].any(axis=0), True].argmax())


def _nonmem(source: Columns, options: ReadOptions) -> Layout:
    """Return the layout of NONMEM records, a run a subject. IPRED is DV without the noise."""
    spelled = {name.upper(): name for name in source.header}
    source = replace(source, header=[name.upper() for name in source.header])
    order = ("DV",) if options.noisy else ("IPRED", "IPRE", "CIPREDI", "DV", "PRED")
    value = next(iter([*options.long[-1:], *(n for n in order if n in source.header)]), "DV")
    blank = np.zeros(len(source.rows))
    items = {
        name: np.nan_to_num(source[name]) if name in source.header else blank
        for name in ("EVID", "MDV", "AMT", "CMT", "DVID")
    }
    # EVID is 0 for an observation and 2 for another time of interest; the rest dose or reset.
    doses = ~np.isin(items["EVID"], (0, 2)) | (items["AMT"] > 0)
    unobserved = ~doses & ((items["MDV"] != 0) | (items["EVID"] == 2)) & (value.upper() == "DV")
    used = ~doses & ~unobserved
    outputs = [name for name in ("DVID", "CMT") if len(np.unique(items[name][used])) > 1][:1]
    # Each subproblem of a simulation goes through the same individuals again.
    person, time = source["ID"], source["TIME"]
    # The header also comes again every 900 records, while an individual's times go on.
    anew = (np.diff(source.parts, prepend=0) != 0) & (np.diff(time, prepend=np.nan) < 0)
    starts = (np.diff(person, prepend=np.nan) != 0) | anew
    replicates = pd.Series(starts).groupby(person, dropna=False).cumsum().to_numpy()
    records = pd.DataFrame(np.column_stack([person, time, *(items[n] for n in outputs)])[used])
    again = records.duplicated().any() and not (options.long or np.isnan(person).any())
    return Layout(
        "a NONMEM table",
        not_draws={"of doses and resets": doses, "with no observation": unobserved},
        defaults={"long": [spelled.get(name, name) for name in ("ID", *outputs, "TIME", value)]},
        replicates=replicates if again else None,
    )


PROGRAMS = {"stan": _stan, "pest": _pest, "nonmem": _nonmem}
SIGNATURES = {
    "stan": ["lp__"],
    "pest": ["real_name", "var_name", "failed_flag phi regul_phi", "phi meas_phi regul_phi"],
    "nonmem": ["id time dv", "id time ipred", "id time ipre"],
}
"""A file is a program's if its header holds all the names of one signature, in either case."""
NO_DRAWS = {
    "a summary of draws": ["mean r_hat", "mean rhat", "mean ess_bulk", "mean mcse stddev"],
    "a summary of each iteration's misfits": ["iteration total_runs mean"],
}
"""The signatures of files that stand beside the draws, and are easily taken for them."""
AS_TABLE = "If each row is a simulation after all, give --format table."


def _check_holds_draws(source: Columns) -> None:
    """Raise `InputError` for a file whose own form says that its rows are no simulations."""
    header = set(map(str.lower, source.header))
    for what, signatures in NO_DRAWS.items():
        if any(header >= set(each.split()) for each in signatures):
            raise InputError(f"its header is that of {what}. Give the draws themselves. {AS_TABLE}")
    if len(header) != 2 or not all(map(looks_numeric, header)) or len(source.rows) < 20:
        return
    # CODA has one variable's iterations below another's, with no header.
    steps = np.diff(source.values[:, 0])
    if steps[0] > 0 and (steps < 0).any() and (steps[steps >= 0] == steps[0]).all():
        lengths = np.diff(np.flatnonzero(np.r_[steps < 0, True]))
        if lengths.min() >= 10 and np.ptp(lengths) == 0:
            raise InputError(
                "this looks like a CODA file of JAGS or BUGS, with one variable below another. "
                "Convert it with ArviZ: values = numpy.loadtxt(chain_file)[:, 1]; "
                "arviz.from_dict(posterior={name: values[None, int(a) - 1 : int(b)] for name, a, b "
                "in map(str.split, open(index_file))}).to_netcdf('draws.nc')."
            )


def program_of(source: Columns, options: ReadOptions) -> str | None:
    """Return the program that is stated, or else the one whose signature fits, or None."""
    if options.format == "arviz":
        raise InputError("--format arviz is for NetCDF files, and this is a table of columns.")
    if options.format or not source.values.size:
        return options.format if options.format in PROGRAMS else None
    if any("stan_version_major" in line for line in source.comments.values()):
        return "stan"
    header = set(map(str.lower, source.header))
    fitting = (n for n in PROGRAMS for each in SIGNATURES[n] if header >= set(each.split()))
    return next(fitting, None)


def layout_of(source: Columns, options: ReadOptions) -> tuple[Layout, ReadOptions]:
    """Return the file's layout, and the options with that layout's defaults filled in."""
    name = program_of(source, options)
    if options.run_dimension or (options.variable and name != "stan"):
        flag = "--run-dimension" if options.run_dimension else "--variable"
        raise InputError(f"{flag} is for arrays, and this is a table of columns.")
    if name is None:
        if options.format is None:
            _check_holds_draws(source)
        return Layout(), options
    with located(f"read as --format {name}"):
        layout = PROGRAMS[name](source, options)
    if options.long or (options.transpose and name != "pest"):
        return layout, options
    return layout, replace(options, **layout.defaults)
