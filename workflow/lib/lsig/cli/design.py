"""`lsig design`."""

import os
import shlex
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path

from lsig import methods, progress
from lsig.answer import Answer, solve
from lsig.cli.terminal import aligned, harmless, say
from lsig.errors import InputError, located
from lsig.files.cache import cache_forward
from lsig.files.options import ReadOptions
from lsig.files.output import replacing, tsv
from lsig.files.problem import Source, load_problem
from lsig.noise import all_setting_names
from lsig.page import for_reading
from lsig.page.design import design_page
from lsig.plots.places import is_geographic

TABLE, PAGE = "design.tsv", "report.html"


def design(options: Namespace, words: list[str]) -> None:
    """Read the problem, solve it, write the table and the page, and print the answer."""
    source, out = _source(options), Path(options.out)
    _check_folder(out, [options.source, options.candidates])
    method = methods.build(options.method, dict(options.set))
    limits = {
        "k": options.k,
        "required": options.require,
        "forbidden": options.forbid,
        "budget": options.budget,
        "min_distance": options.min_distance,
    }
    with progress.showing():
        problem = load_problem(source)
        if options.min_distance and is_geographic(problem):
            problem.notes.append("--min-distance is in degrees here. For km, give x and y in km.")
        for note in problem.notes:
            say(f"note: {note}")
        if options.cache and source.python:
            cache_forward(problem.model, Path(options.cache), Path(source.python))
        with located(source.name):
            answer = solve(
                problem,
                limits,
                method=options.method,
                settings=vars(method),
                compare=options.compare,
                seed=options.seed,
                outer=options.outer,
                inner=options.inner,
                standard_error=options.standard_error,
                holdout=options.holdout,
                cores=options.cores,
            )
    last = answer.estimates[-1]
    settings = {
        "command": harmless(shlex.join(["lsig", *words])),
        "seed": options.seed,
        "method": " ".join([options.method, *(f"{k}={v}" for k, v in vars(method).items())]),
        "noise": repr(problem.model.noise),
        **{key: _listed(value) for key, value in limits.items() if value not in (None, [])},
        "evaluation": f"{last.outer:,} outer and {last.inner:,} inner samples",
    }
    page = design_page(answer, Path(source.name).name, settings)
    # Both are written before either is put in place, so a failure leaves the old pair.
    with ExitStack() as stack:
        for name, text in ((TABLE, tsv(*answer.table())), (PAGE, page)):
            stack.enter_context(replacing(out / name)).write_bytes(text.encode(errors="replace"))
    _print(answer, out)


def _source(options: Namespace) -> Source:
    noise = {"family": options.noise}
    noise |= {name: getattr(options, f"noise_{name}") for name in all_setting_names()}
    is_code = Path(options.source).suffix.lower() == ".py"
    noise = {name: value for name, value in noise.items() if value is not None}
    if not (is_code or noise or options.candidates):
        raise InputError(
            "a table needs a noise level: give --sd, or another family with --noise. "
            "See lsig design --help."
        )
    return Source(
        table=None if is_code else options.source,
        python=options.source if is_code else None,
        read={option.name: getattr(options, option.name) for option in fields(ReadOptions)},
        noise=noise,
        candidates=options.candidates,
        coordinates=options.coordinates,
    )


def _check_folder(out: Path, inputs: list[str | None]) -> None:
    """Fail before the work, and not after it."""
    existing = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"--out {out}: {existing} is not a folder that can be written to.")
    for target in (out / TABLE, out / PAGE):
        if target.is_dir() or target.resolve() in [Path(each).resolve() for each in inputs if each]:
            raise InputError(
                f"--out {out}: {target} is an input or a folder. Choose another --out."
            )


def _listed(value: object) -> str:
    return ", ".join(value) if isinstance(value, list) else f"{value:g}"


def _print(answer: Answer, out: Path) -> None:
    columns, rows = answer.table()
    cells = [[for_reading(value) for value in row] for row in rows]
    print(aligned([columns, *cells], left=columns.index("candidate")), end="\n\n")
    for line in (*answer.findings(), answer.basis, f"Wrote {out / TABLE} and {out / PAGE}."):
        print(harmless(line), flush=True)
    for warning in answer.warnings:
        say(f"warning: {warning}")
