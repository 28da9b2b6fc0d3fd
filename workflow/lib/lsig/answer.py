"""A design with its value, measured on samples that did not choose it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig import parallel
from lsig.checks import Array, count, number
from lsig.errors import InputError, LsigWarning, located
from lsig.estimators.nmc import Estimate, Evaluation
from lsig.files.problem import Problem
from lsig.methods.design import Design, select
from lsig.methods.random import RandomSelection
from lsig.models.model import Ensemble, Model
from lsig.names import positions
from lsig.progress import track
from lsig.selection.constraints import constrain
from lsig.streams import stream

# With fewer rows, halving a table costs the design more than an unbiased value is worth.
SPARES_ROWS = 400
RANDOM_DESIGNS, RANDOM_SIZES = 10, 8
COLUMNS = ("rank", "index", "candidate", "information", "standard_error", "lower", "upper")


@dataclass(frozen=True)
class Comparison:
    """A user's own design, and the chosen design's lead over it with its paired error."""

    indices: list[int]
    estimates: list[Estimate]
    lead: float
    lead_error: float


@dataclass(frozen=True)
class Answer:
    """All that `lsig design` reports. `random` holds estimates by the number of picks."""

    problem: Problem
    design: Design
    required: int
    estimates: list[Estimate]
    random: dict[int, list[Estimate]]
    comparisons: list[Comparison]
    basis: str
    warnings: list[str]

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The columns and rows of design.tsv."""
        columns = [*COLUMNS, "gaussian_approximation", "reliable"]
        rows: list[list[Any]] = [
            [rank, int(index), str(name), e.value, e.standard_error, e.lower, e.upper]
            + [e.gaussian_approximation, e.reliable]
            for rank, (index, name, e) in enumerate(
                zip(self.design.indices, self.design.candidates, self.estimates, strict=True), 1
            )
        ]
        if self.problem.costs is not None:
            columns.append("total_cost")
            totals = np.cumsum(self.problem.costs[self.design.indices])
            rows = [[*row, float(total)] for row, total in zip(rows, totals, strict=True)]
        return columns, rows

    def findings(self) -> list[str]:
        """The answer in a few sentences."""
        size, last = len(self.estimates), self.estimates[-1]
        lines = [f"This design gives {_in_words(last)}."]
        if last.reliable and last.value > 3 * last.standard_error:
            enough = next(n for n, e in enumerate(self.estimates, 1) if e.value >= 0.9 * last.value)
            if enough < size:
                lines.append(f"The first {enough} of its {size} picks give 90% of that.")
        randoms = self.random[size]
        sound = all(each.reliable for each in randoms)
        mean = np.mean([each.value if sound else each.lower for each in randoms])
        bound = "" if sound else "at least "
        lines.append(
            f"Random designs with the same limits give {bound}{mean:z.3f} nats on average."
        )
        for own in self.comparisons:
            names = ", ".join(str(self.problem.model.candidates[index]) for index in own.indices)
            line = f"Yours ({names}) gives {_in_words(own.estimates[-1])}."
            if last.reliable and own.estimates[-1].reliable:
                gap = f"{abs(own.lead):.3f} \u00b1 {own.lead_error:.3f}"
                line += f" On the same samples, that is {gap} {'more' if own.lead < 0 else 'less'}."
            lines.append(line)
        return lines


def _in_words(estimate: Estimate) -> str:
    if estimate.reliable:
        return f"{estimate.value:z.3f} \u00b1 {estimate.standard_error:.3f} nats"
    return (
        f"at least {estimate.lower:.3f} nats; more cannot be measured with these samples "
        f"(Gaussian approximation: {estimate.gaussian_approximation:.3f})"
    )


def solve(
    problem: Problem,
    limits: Mapping[str, Any],
    *,
    method: str = "refined",
    settings: Mapping[str, Any] | None = None,
    compare: Sequence[Sequence[Any]] = (),
    seed: int = 0,
    outer: int = 2000,
    inner: int = 10_000,
    standard_error: float | None = None,
    holdout: float | None = None,
    cores: int | None = None,
) -> Answer:
    """Choose a design under `limits`, the keywords of `select` from k on, and evaluate it."""
    model, seed = problem.model, count("seed", seed, 0)
    outer, inner = count("outer", outer, 2), count("inner", inner, 2)
    if standard_error is not None:
        number("standard_error", standard_error, positive=True)
    constraints = constrain(model, costs=problem.costs, **limits)
    with located("compare"):
        own_designs = [positions(names, model.candidates) for names in compare]
        if any(not own or len(set(own)) < len(own) for own in own_designs):
            raise InputError("name one or more candidates, each once.")
    chooser, judge, basis, cautions = _split(model, holdout, stream(seed, "holdout"))

    with parallel.using(cores), warnings.catch_warnings():
        warnings.simplefilter("ignore", LsigWarning)
        rng = stream(seed, "select")
        design = select(
            chooser, method=method, rng=rng, costs=problem.costs, **limits, **settings or {}
        )
        picks = design.indices.tolist()
        rng = stream(seed, "random")
        randoms = [
            RandomSelection().choose(model, {}, constraints, rng) for _ in range(RANDOM_DESIGNS)
        ]
        wanted = np.concatenate([picks, *own_designs])
        columns = np.concatenate([wanted, *randoms])
        evaluation = Evaluation.draw(judge, columns, outer, inner, stream(seed, "evaluate"))
        random = _random_estimates(evaluation, randoms, len(picks))
        evaluation = evaluation.narrow(wanted)
        estimates, notes = _prefixes(evaluation, picks, standard_error)
        comparisons = [
            Comparison(own, evaluation.prefixes(own), *evaluation.difference(picks, own))
            for own in own_designs
        ]
    return Answer(
        problem=problem,
        design=design,
        required=len(constraints.required),
        estimates=estimates,
        random=random,
        comparisons=comparisons,
        basis=basis,
        warnings=[*design.notes, *cautions, *notes],
    )


def _split(
    model: Model, holdout: float | None, rng: np.random.Generator
) -> tuple[Model, Model, str, list[str]]:
    """The models that choose and that evaluate, how that is to be described, and any warning."""
    if not isinstance(model, Ensemble):
        if holdout is not None:
            raise InputError("holdout is for tables; a Python model draws new simulations.")
        exact = model.signal_factor is not None
        return model, model, "Exact." if exact else "Measured on new simulations.", []
    rows = len(model.table)
    share = (0.5 if rows >= SPARES_ROWS else 0.0) if holdout is None else number("holdout", holdout)
    if not share:
        reason = f"{rows} rows are too few to spare any" if holdout is None else "None are held out"
        caution = f"{reason}: the rows that chose the design also value it, which flatters it."
        return model, model, f"Chosen and measured on the same {rows:,} rows.", [caution]
    if not 2 <= round(share * rows) <= rows - 2:
        raise InputError(f"holdout {share:g} must leave two or more of {rows} rows on each side.")
    chooser, judge = model.split(share, rng)
    basis = f"Chosen on {len(chooser.table):,} rows and measured on the other {len(judge.table):,}."
    return chooser, judge, basis, []


def _random_estimates(
    evaluation: Evaluation, designs: list[list[int]], size: int
) -> dict[int, list[Estimate]]:
    sizes: Array = np.unique(np.linspace(1, size, RANDOM_SIZES).round().astype(int))
    return {
        k: [evaluation.estimate(design[:k]) for design in designs]
        for k in track(sizes.tolist(), "random designs")
    }


def _prefixes(
    evaluation: Evaluation, picks: list[int], target: float | None
) -> tuple[list[Estimate], list[str]]:
    """Estimates on one sample, grown until every sound prefix has the target error."""
    notes = list(evaluation.reach(picks, target).notes)
    estimates = evaluation.prefixes(picks)
    while target is not None and not notes:
        worst = max(range(len(picks)), key=lambda place: estimates[place].standard_error)
        if estimates[worst].standard_error <= target:
            break
        notes = list(evaluation.reach(picks[: worst + 1], target).notes)
        estimates = evaluation.prefixes(picks)
    doubtful = [place for place, each in enumerate(estimates) if not each.reliable]
    if doubtful and estimates[-1].reliable:
        notes.append(f"At rank {doubtful[-1] + 1}: {estimates[doubtful[-1]].notes[0]}")
    return estimates, notes
