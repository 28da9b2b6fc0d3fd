"""The refined search for an aim: cheap designs, bettered where the simulations can tell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import parallel
from lsig.methods.refined import Refined
from lsig.models.ensemble import Ensemble
from lsig.noise import Included
from lsig.objectives.canonical import CanonicalCorrelation
from lsig.objectives.divergence import TargetJudge
from lsig.objectives.interval import Mean
from lsig.objectives.pool import Pool
from lsig.search.exchange import Criterion, all_designs, improve, optimum
from lsig.search.greedy import greedy, in_order
from lsig.search.refine import ENUMERATED, INNER_SIZES, SMALL_POOL, spare_rows
from lsig.search.shortlist import SHORTLIST, shortlist
from lsig.simulation.samples import observe_all
from lsig.spaces.constraints import Constraints

# Effective simulations behind a posterior: enough for a fine comparison, and for any.
AMPLE, FEWEST = 100, 15
RACED = 300
# On fewer rows, exchanges fit their chance features, and greedy choice does as well or better.
EXCHANGE_ROWS = 200


def refine(
    pool: Pool,
    constraints: Constraints,
    method: Refined,
    given: list[list[int]],
    rng: np.random.Generator,
) -> list[int]:
    """The design, in order, which must beat any that is `given`.

    A wide pool is cut to a shortlist, and then grown to the method's samples.
    """
    if pool.aim.reconstruct:
        return _for_a_field(pool, constraints, rng)
    criteria = [pool.tamed_criterion(), pool.plain_criterion(), pool.tamed_criterion(curved=True)]
    starts = [*given, *(_cheap_design(each, constraints, len(pool)) for each in criteria)]
    if len(pool.columns) > 2 * SHORTLIST:
        pool = _shortlisted(pool, criteria[2], starts, constraints, method.samples, rng)
        starts = [np.searchsorted(pool.columns, start).tolist() for start in starts]
        constraints = constraints.subset(pool.columns)
    held = spare_rows(len(pool))
    seen = pool.rows(slice(held, None))
    series = CanonicalCorrelation(observe_all(seen.noise, seen.predictions, rng), seen.targets)
    starts.append(_cheap_design(series, constraints, len(pool)))
    screens: list[Criterion] = [seen.tamed_criterion(curved=True), series]
    judge = target_judge(seen, starts[0], rng)
    if judge is None:
        winner = best_on_held_out_rows(pool, starts, rng)
    else:
        winner = _raced(judge, starts, screens, constraints, method.effort)
    guide = fitting_criterion(seen, series, winner)
    return pool.columns[in_order(winner, constraints, guide.gains)].tolist()


def _for_a_field(pool: Pool, constraints: Constraints, rng: np.random.Generator) -> list[int]:
    criteria = pool.field_criteria()
    starts = [_cheap_design(each, constraints, len(pool)) for each in criteria]
    design = best_on_held_out_rows(pool, starts, rng)
    return in_order(design, constraints, criteria[starts.index(design)].gains)


def fitting_criterion(
    pool: Pool, series: CanonicalCorrelation | None, design: list[int]
) -> Criterion:
    """The Gaussian criterion, which has less noise, unless it misses much that a design tells."""
    chance = _by_chance(pool, design)
    plain, curved = pool.tamed_criterion(), pool.tamed_criterion(curved=True)
    criteria: list[tuple[Criterion, float]] = [(plain, 0), (curved, chance)]
    criteria += [(series, chance + 0.1)] if series else []
    return max(criteria, key=lambda pair: pair[0].value(design) - pair[1])[0]


def _by_chance(pool: Pool, design: list[int]) -> float:
    """About the most nats that picks can seem to gain on the rows that chose them."""
    return len(design) * (math.log(len(pool.columns)) + 4) / len(pool)


def _cheap_design(criterion: Criterion, constraints: Constraints, rows: int) -> list[int]:
    if rows < EXCHANGE_ROWS:
        return greedy(criterion.gains, constraints)
    return optimum(criterion, constraints, [], ENUMERATED)


def _shortlisted(
    pool: Pool,
    criterion: Criterion,
    starts: list[list[int]],
    constraints: Constraints,
    samples: int,
    rng: np.random.Generator,
) -> Pool:
    def alone(strip: slice) -> Array:
        seen = pool.noise.subset(strip).sample(pool.predictions[:, strip], rng)
        return CanonicalCorrelation(seen, pool.targets).gains([])

    marginal = np.concatenate([alone(strip) for strip in parallel.strips(len(pool.columns))])
    listed = shortlist(criterion.gains, starts, constraints, [(marginal, [])])
    columns, model = np.union1d(listed, pool.aim.columns).astype(int), pool.aim.model
    parts = [(pool.parameters, pool.predictions[:, columns])]
    if len(pool) < samples and not isinstance(model, Ensemble):
        parts.append(model.simulate(samples - len(pool), rng, columns))
    parameters, predictions = map(np.vstack, zip(*parts, strict=True))
    return replace(pool, parameters=parameters, predictions=predictions, columns=columns)


def target_judge(pool: Pool, design: list[int], rng: np.random.Generator) -> TargetJudge | None:
    """The cheapest judge whose weights hold up for a design like this one, if any do."""
    if isinstance(pool.noise, Included) or len(pool) < SMALL_POOL:
        return None
    predictions = np.asfortranarray(pool.predictions)
    for inner in INNER_SIZES:
        judge = TargetJudge(pool.noise, predictions, pool.targets, inner, rng)
        size = judge.effective_size(design)
        if size >= AMPLE or inner >= len(pool):
            break
    return judge if size >= FEWEST * max(pool.targets.scores.shape[1], 1) else None


def _raced(
    judge: TargetJudge,
    starts: list[list[int]],
    screens: Sequence[Criterion],
    constraints: Constraints,
    effort: int,
) -> list[int]:
    with accounting.recording() as work:
        design = judge.race(starts, margin=1.0)
        everything = all_designs(constraints, len(design), ENUMERATED)
        if len(everything) > RACED:
            ranked = [sorted(everything, key=each.value, reverse=True) for each in screens]
            everything = [each for designs in ranked for each in designs[: RACED // 4]]
        design = judge.race([design, *everything], margin=1.0)
        for screen in screens:
            design = improve(
                design,
                constraints,
                screen=screen.gains,
                refill=screen.gains,
                judge=partial(judge.race, margin=1.0, hasty=True),
                at_once=10,
                spent=lambda: work.likelihood_evaluations > effort,
            )
    return design


def best_on_held_out_rows(
    pool: Pool, designs: list[list[int]], rng: np.random.Generator
) -> list[int]:
    """The first design, unless another clearly does better for predictors on held-out rows."""
    distinct = list({frozenset(design): design for design in designs}.values())
    if len(distinct) == 1 or len(pool) < 10:
        return designs[0]
    held = spare_rows(len(pool))
    evaluator = pool.evaluator(held, rng)
    first, *others = (evaluator.merits([pool.columns[design]]) for design in distinct)
    leads = [Mean.of(other - first) for other in others]
    chance = 0.0 if pool.aim.reconstruct else _by_chance(pool, designs[0])
    scores = [0.0, *(lead.value - lead.error - chance for lead in leads)]
    return distinct[int(np.argmax(scores))]
