"""`lsig design`."""

import os
import shlex
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from lsig import methods, progress
from lsig.answer import solve
from lsig.cli.arguments import check_more_files
from lsig.cli.terminal import plain_warnings, say
from lsig.errors import InputError, located
from lsig.inference.update import Updating
from lsig.loading.problem import load_problem
from lsig.models.source import Source
from lsig.noise import all_setting_names
from lsig.objectives.goal import Goal
from lsig.options import stated
from lsig.pipeline.ceiling import ceiling_of, check_ceiling
from lsig.pipeline.question import OPTIONS, Question
from lsig.readers.options import ReadOptions
from lsig.report.files import OPTIONAL, PAGE, TABLE, save
from lsig.report.scales import split_warnings
from lsig.report.text import harmless, summary


def design(options: Namespace, words: list[str]) -> None:
    """Read the problem, solve it, print the answer, and write the tables and the page."""
    source, out = _source(options), Path(options.out)
    files = [options.source, options.candidates, options.observed, *(options.quantities or ())]
    _check_folder(out, files)
    settings = dict(options.set)
    for name, value in options.set:
        if value != settings[name]:
            say(f"warning: --set {name} is given twice. {settings[name]:g} is used.")
    methods.build(options.method, settings)
    with progress.showing(), plain_warnings():
        named = Goal(**stated(vars(options), Goal)).columns
        problem = load_problem(source, options.forbidden, named, vars(options))
        # Someone who is watching can stop a misread table at once. A program gets the picks first.
        is_watched = sys.stdout.isatty()
        if is_watched:
            say(problem.reading)
        for note in problem.notes:
            say(f"note: {note}")
        asked = {"k": options.k, **stated(vars(options), *OPTIONS)}
        with located(source.name):
            if options.ceiling:
                check_ceiling(Question(problem, asked))
            answer = solve(
                problem,
                asked,
                method=options.method,
                settings=settings,
                seed=options.seed,
                cores=options.cores,
            )
            bound = ceiling_of(answer.question, options.seed) if options.ceiling else None
    before, after = split_warnings(answer)
    opening = [answer.headline, *[problem.reading] * (not is_watched)]
    # The files are written even if the reader has gone, as after `| head`.
    with suppress(BrokenPipeError):
        for warning in before:
            say(f"warning: {warning}")
        print(*map(harmless, opening), summary(answer), sep="\n", flush=True)
        if bound:
            print(bound, *bound.notes, sep="\n", flush=True)
    *others, last = map(str, save(answer, out, command=shlex.join(["lsig", *words])))
    print(harmless(f"Wrote {', '.join(others)} and {last}."), flush=True)
    for warning in after:
        say(f"warning: {warning}")


def _source(options: Namespace) -> Source:
    noise = {"family": options.noise}
    noise |= {name: getattr(options, f"noise_{name}") for name in all_setting_names()}
    is_code = Path(options.source).suffix.lower() == ".py"
    noise = {name: value for name, value in noise.items() if value is not None}
    if not (is_code or noise or options.candidates):
        raise InputError(
            "a table needs a noise level: give --sd, another family with --noise, or "
            "--noise included if its values are already noisy."
        )
    check_more_files(options, allowed=not is_code)
    updating = stated(vars(options), Updating)
    if updating and not options.observed:
        flag = next(iter(updating)).replace("_", "-")
        raise InputError(f"--{flag} is for observations. Give --observed too.")
    return Source(
        table=None if is_code else options.source,
        python=options.source if is_code else None,
        model=options.model,
        read=stated(vars(options), ReadOptions),
        noise=noise,
        candidates=options.candidates,
        coordinates=options.coordinates,
        cache=options.cache,
        quantities=options.quantities,
        observed=options.observed,
        more_files=options.more_files,
        detection_limit=options.detection_limit,
        saturation_limit=options.saturation_limit,
        updating=updating,
        simulations=options.simulations,
    )


def _check_folder(out: Path, inputs: list[str | None]) -> None:
    """Raise `InputError` if results could not be written to a folder, or would replace an input."""
    existing = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"--out {out}: {existing} is not a folder that can be written to.")
    for target in (out / name for name in (TABLE, PAGE, *OPTIONAL)):
        if target.is_dir() or target.resolve() in [Path(each).resolve() for each in inputs if each]:
            raise InputError(
                f"--out {out}: {target} is an input or a folder. Choose another --out."
            )
