"""The command line's options."""

import argparse
import csv
import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NoReturn

from lsig.cli.terminal import say
from lsig.errors import InputError, unknown
from lsig.inference.update import Updating
from lsig.methods import METHODS
from lsig.noise import FAMILIES, all_setting_names
from lsig.noise.rules import is_rule
from lsig.objectives.goal import Goal
from lsig.options import Option, declared
from lsig.pipeline.question import EvaluationOptions
from lsig.readers.options import TEXT_OPTIONS, ReadOptions
from lsig.spaces.limits import Limits
from lsig_core.version import __version__

PURPOSE = "Choose the k most informative of n measurements for a Bayesian model."
EXAMPLES = """examples:
  lsig inspect runs.csv
  lsig design runs.csv -k 4 --sd 2 --target peak_flow --out flow
  lsig design runs.csv -k 4 --sd 2 --decide npv,0 --candidates costs.csv
  lsig design winds.csv -k 4 --noise included --reconstruct
  lsig design heads.csv -k 3 --sd 0.1 --columns 'well_*_2016*' --groups '(*)_*' --target flow
  lsig design 'out/run_*.csv' -k 5 --sd 1 --detection-limit 0.5
  lsig design counts.xlsx -k 8 --noise poisson --candidates sites.csv --budget 40
  lsig design model.py -k 15 --require 24 --standard-error 0.01
  lsig design model.py -k 3 --observed so_far.csv

Lists are separated by commas; put double quotes around a name that has one.
"""
SOURCES = (
    "a .py model; a table of simulations in text (also .gz), xlsx, Parquet, NetCDF, MATLAB or "
    "NumPy; "
    "or a pattern of files with a run in each"
)
QUANTITIES: dict[str, Any] = {
    "metavar": "FILE",
    "action": "append",
    "help": "another table of the same runs, or a pattern of files; may be repeated",
}
NOISE_HELP = {
    "sd": "standard deviation, or a column with each run's own; of log y for lognormal noise",
    "relative_sd": "Gaussian noise that grows with the signal, as a share of it",
    "covariance": "a square table of correlated Gaussian noise",
    "trials": "of binomial noise",
    "dispersion": "of negative binomial noise: variance = m + dispersion * m^2",
}


class Single(argparse.Action):
    """A flag with one value. If a second replaces it, that is said, or for a file refused."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        given = vars(namespace).setdefault("given", {})
        if (earlier := given.setdefault(self.dest, value)) != value:
            if self.metavar == "FILE":
                parser.error(f"{flag} takes one file, and has {earlier} and {value}. Join them")
            say(f"warning: {flag} is given twice. {value} is used, and {earlier} is not.")
        given[self.dest] = value
        setattr(namespace, self.dest, value)


class Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, like all others."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.register("action", None, Single)
        # Before Python 3.14, -1e30 and -1,2 are otherwise taken for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def names(text: str) -> list[str]:
    """Return the names in a list that is separated by commas."""
    cells = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def whole(text: str) -> int:
    """Return the whole number that a text such as 1e4 gives, or raise `ArgumentTypeError`."""
    try:
        if text.isdecimal() or float(text).is_integer():
            return int(text) if text.isdecimal() else int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def level(text: str) -> float | str:
    """Return a noise level as a number, or as the name of a column."""
    return text if is_rule(text) else float(text)


def setting(text: str) -> tuple[str, Any]:
    """Return the name and the value of NAME=VALUE, where the value is a number, true or false."""
    name, _, value = text.partition("=")
    try:
        return name, value.lower() == "true" if value.lower() in ("true", "false") else float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like samples=5000") from None


def parser() -> Parser:
    """Return the parser of the `lsig` command."""
    style: dict[str, Any] = {
        "formatter_class": partial(argparse.RawDescriptionHelpFormatter, max_help_position=30),
        "allow_abbrev": False,
    }
    top = Parser(prog="lsig", description=PURPOSE, epilog=EXAMPLES, **style)
    top.add_argument("--version", action="version", version=f"lsig {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run",
        help="run the Snakemake workflow in the current folder",
        usage="lsig run [SNAKEMAKE ARGUMENTS]",
        description="Run the workflow here. With no config, that is the paper's study.",
        epilog="examples:\n  lsig run --cores all\n  lsig run --cores 4 --configfile study.yaml",
        **style,
    )
    summary = "choose k measurements from a table of simulations or a Python model"
    design = commands.add_parser(
        "design",
        help=summary,
        description=summary.capitalize().replace("python", "Python") + ".",
        usage="lsig design SOURCE -k K [options]",
        epilog=EXAMPLES,
        **style,
    )
    _add_basics(design)
    goal = design.add_argument_group("what you want to know")
    _add_options(goal, declared(Goal))
    goal.add_argument("--quantities", **QUANTITIES)
    data = design.add_argument_group("what you have measured")
    data.add_argument(
        "--observed", metavar="FILE", help="columns candidate (or coordinates), value"
    )
    _add_options(data, declared(Updating))
    _add_noise(design.add_argument_group("noise"))
    limits = declared(Limits)
    instruments = {
        name: limits.pop(name) for name in ("groups", "repeats", "regions", "per_region")
    }
    constraints = design.add_argument_group("constraints")
    add = constraints.add_argument
    add("--candidates", metavar="FILE", help="a row for each: name, cost, x, y, time, sd, ...")
    add("--coordinates", **LIST, help="the columns that place a candidate; or names")
    _add_options(constraints, limits)
    _add_options(design.add_argument_group("instruments"), instruments)
    _add_options(design.add_argument_group("evaluation"), declared(EvaluationOptions))
    _add_reading(design)
    inspect = commands.add_parser(
        "inspect",
        help="show how a table would be read, and the design command to start from",
        description="Show how a table would be read, with each column's role.",
        usage="lsig inspect SOURCE [options]",
        **style,
    )
    inspect.add_argument("source", metavar="SOURCE", help="a table, or a pattern of files")
    inspect.add_argument("more_files", nargs="*", help=argparse.SUPPRESS)
    _add_options(inspect, {"target": declared(Goal)["target"]})
    inspect.add_argument("--quantities", **QUANTITIES)
    _add_reading(inspect)
    return top


def check_more_files(options: argparse.Namespace, *, allowed: bool = True) -> None:
    """Raise `InputError` unless further words are files, from a pattern that the shell expanded."""
    if options.more_files and not (allowed and all(map(os.path.isfile, options.more_files))):
        raise InputError(
            f"unrecognized arguments: {' '.join(options.more_files[:3])}. Separate a list by "
            f"commas, and put quotes around a pattern. See lsig {options.command} --help."
        )


def _add_reading(command: argparse.ArgumentParser) -> None:
    reading = declared(ReadOptions)
    text = {name: reading.pop(name) for name in TEXT_OPTIONS}
    _add_options(command.add_argument_group("what a table holds"), reading)
    _add_options(command.add_argument_group("how a file is written"), text)


LIST: dict[str, Any] = {"type": names, "action": "extend", "default": [], "metavar": "A,B"}
KINDS: dict[str, dict[str, Any]] = {
    "switch": {"action": "store_true"},
    "text": {},
    "labels": {},
    "quota": {},
    "count": {"type": whole, "metavar": "N"},
    "counts": LIST | {"type": lambda text: [*map(whole, names(text))], "metavar": "N,M"},
    "number": {"type": float, "metavar": "X"},
    "positive": {"type": float, "metavar": "X"},
    "names": LIST,
    "pairs": LIST,
    "designs": LIST | {"action": "append"},
}


def method(text: str) -> str:
    """Return a method's name or the path of a Python file, or raise `ArgumentTypeError`."""
    if text not in METHODS and not text.endswith(".py"):
        raise argparse.ArgumentTypeError(str(unknown("method", text, METHODS)))
    return text


def _add_basics(group: Any) -> None:
    add = group.add_argument
    add("source", metavar="SOURCE", help=SOURCES)
    add("more_files", nargs="*", help=argparse.SUPPRESS)
    add("-k", type=whole, required=True, help="how many to choose, the required included")
    add("--out", default="design", metavar="DIR", help="the folder for results (%(default)s)")
    add(
        "--method",
        default="refined",
        type=method,
        metavar="NAME",
        help=f"{', '.join(METHODS)} (%(default)s); or a .py file with a function select",
    )
    add(
        "--set",
        type=setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the method, such as samples=5000",
    )
    add("--ceiling", action="store_true", help="also bound what any design of k picks can tell")
    add("--model", metavar="NAME", help="which model, of several in a Python file")
    add("--seed", type=whole, default=0, help="(%(default)s)")
    add("--cores", type=whole, metavar="N", help="(all)")
    add("--simulations", type=whole, metavar="N", help="run a Python model at most this often")
    add("--cache", metavar="DIR", help="keep a Python model's predictions here, and reuse them")


def _add_noise(group: Any) -> None:
    group.add_argument(
        "--noise",
        type=lambda name: name.lower().replace("-", "_").replace("log_normal", "lognormal"),
        choices=FAMILIES,
        metavar="FAMILY",
        help=f"of a table: {', '.join(FAMILIES)} (gaussian)",
    )
    for name in all_setting_names():
        kind = {"metavar": "FILE"} if name == "covariance" else {"type": level, "metavar": "X"}
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, dest=f"noise_{name}", help=NOISE_HELP.get(name), **kind)
    for flag, side in (("--detection-limit", "below"), ("--saturation-limit", "above")):
        group.add_argument(
            flag, type=float, metavar="X", help=f"the instrument cannot read {side} this"
        )


def _add_options(group: Any, options: Mapping[str, tuple[Option, Any]]) -> None:
    for name, (rule, default) in options.items():
        if rule.kind not in KINDS:
            continue
        details = {"metavar": rule.metavar, "choices": rule.choices}
        keywords = KINDS[rule.kind] | {key: value for key, value in details.items() if value}
        choices = f": {', '.join(rule.choices)}" if rule.choices and rule.metavar else ""
        ending = "; may be repeated" if rule.kind == "designs" else ""
        text = rule.help + choices + (f" ({default})" if default else ending)
        group.add_argument(
            "--" + (rule.flag or name).replace("_", "-"), dest=name, help=text, **keywords
        )
