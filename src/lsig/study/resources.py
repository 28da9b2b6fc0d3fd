"""Memory, time and threads for a job, from the size of its problem."""

import math

from lsig.methods.base import Workload
from lsig.objectives.base import WIDE_CELLS, WIDE_ROWS
from lsig.objectives.ceiling import FINAL_ROUNDS, FINAL_SAMPLE, MOST_READINGS, SEARCH_SAMPLE, STEPS
from lsig.objectives.evaluation import MOST_SAMPLES
from lsig.objectives.precision import INNER_GROWTH
from lsig.objectives.quantities import FIELD_CELLS, FIELD_ROWS, FIELD_TRIES, VALUED_PLACES
from lsig.pipeline.alternatives import SAMPLED_POINTS
from lsig.pipeline.conclusion import BASELINE_ESTIMATES
from lsig.search.working_set import FIRST_SET, MOST_SCANS, NEWCOMERS
from lsig.simulation.splits import choices
from lsig.spaces.box import MOST_ROUNDS
from lsig.study.jobs.job import EVALUATION
from lsig.study.plan import ModelPlan
from lsig_core.study.plan import BASE_MB, BASE_SECONDS, EVALUATIONS_PER_SECOND

# Like `EVALUATIONS_PER_SECOND`, this is a fifth of one recent core's rate.
CELLS_PER_SECOND = 5e6
# A job's copies of a candidate's name, coordinates and properties take this many numbers.
CELLS_PER_NAME = 150
THREADED_FROM, THREADS = 2000, 8
# The standard deviation of one outer sample's term seldom exceeds this, in nats.
TERM_SD = 2.5
# Estimates for a target cost this many times as much as those for all the parameters.
AIMED_COST = 5
# These are the simulations for one particle in an update, for one draw from a posterior, for one
# outer sample whose bounds are closed by importance sampling, and for one step of a campaign.
UPDATE_DRAWS, MOVES, BOUND_DRAWS, STEP_DRAWS = 200, 10, 150, 60_000
SAMPLER_CELLS_PER_SECOND = 1e6
STEP_SECONDS, SEARCH_SECONDS = 0.5, 20
# Where a posterior has several modes, the searches for them take this long for one design.
BOUND_SECONDS = 60


def memory_mb(plan: ModelPlan, method: str | None, attempt: int) -> int:
    """The memory limit of a method's steps, or with None of a summary. A retry doubles it."""
    sizes = plan.sizes
    rows = _workload(plan, method).rows + 3 * sizes.rows + 5 * sizes.n * sizes.correlated
    cells = (rows + CELLS_PER_NAME) * sizes.n
    if method in (None, EVALUATION):
        # An evaluation holds one design's terms for every k, and a summary those of all designs.
        designs = 1 if method else plan.trial_count * len(plan.methods)
        cells += 6 * designs * plan.k * _final_sizes(plan)[0]
    megabytes = BASE_MB + plan.simulator_mb + 1.5 * 8e-6 * cells
    return int(math.ceil(megabytes) * 2 ** (attempt - 1))


def minutes(plan: ModelPlan, step: str, method: str | None, attempt: int) -> int:
    """The time limit of a step, doubled on each retry."""
    sizes = plan.sizes
    rows, evaluations, draws = _workload(plan, method)
    seconds = (rows + sizes.rows) * sizes.n / CELLS_PER_SECOND
    if step == "update":
        evaluations, draws = (
            0,
            UPDATE_DRAWS * plan.source.get("updating", {}).get("particles", 3000),
        )
    if step in ("evaluate", "answer"):
        outer, inner = _final_sizes(plan)
        baseline = BASELINE_ESTIMATES * evaluations * (step == "answer")
        evaluations, draws = 3 * (plan.k * outer * inner + baseline), outer + inner - draws
    if sizes.dense and step in ("evaluate", "answer") and plan.evaluation.get("bounds") != "plain":
        designs = plan.k + 3 * (step == "answer")
        draws += BOUND_DRAWS * plan.evaluation["outer"] * designs
        seconds += BOUND_SECONDS * (designs + BASELINE_ESTIMATES / 8 * (step == "answer"))
    if plan.is_observed and not sizes.rows and step != "update":
        draws *= MOVES
    if sizes.ranged and step == "select":
        evaluations, draws = 3 * evaluations, MOST_ROUNDS * draws
    if sizes.dense and (plan.is_observed or step in ("evaluate", "answer")):
        seconds += draws * plan.k / SAMPLER_CELLS_PER_SECOND
    if plan.goal:
        evaluations *= AIMED_COST
    if step != "sample":
        seconds += evaluations / EVALUATIONS_PER_SECOND
    if step != "score" and not sizes.rows:
        seconds += 2 * draws * plan.simulation_seconds
    if step == "select" and sizes.rows:
        seconds *= choices(sizes.rows, plan.evaluation.get("holdout"))
    return int(math.ceil((BASE_SECONDS + seconds) / 60) * 2 ** (attempt - 1))


def piece_memory_mb(plan: ModelPlan, attempt: int) -> int:
    """The memory limit of one piece of a capped model, doubled on each retry."""
    cells = (3 * plan.sizes.rows / plan.pieces + CELLS_PER_NAME) * plan.sizes.n
    return math.ceil(BASE_MB + plan.simulator_mb + 1.5 * 8e-6 * cells) * 2 ** (attempt - 1)


def piece_minutes(plan: ModelPlan, attempt: int) -> int:
    """The time limit of one piece of a capped model, doubled on each retry."""
    each = 2 * plan.simulation_seconds + plan.sizes.n / CELLS_PER_SECOND
    return math.ceil((BASE_SECONDS + each * plan.sizes.rows / plan.pieces) / 60) * 2 ** (
        attempt - 1
    )


def ceiling_memory_mb(plan: ModelPlan, attempt: int) -> int:
    """The memory limit of a ceiling, which holds a few copies of its samples."""
    cells = 8 * sum(FINAL_SAMPLE) * min(plan.sizes.n, MOST_READINGS)
    return math.ceil(memory_mb(plan, None, attempt) + (100 + 8e-6 * cells) * 2 ** (attempt - 1))


def ceiling_minutes(plan: ModelPlan, attempt: int) -> int:
    """The time limit of a ceiling, doubled on each retry."""
    pairs = STEPS * math.prod(SEARCH_SAMPLE) + FINAL_ROUNDS * math.prod(FINAL_SAMPLE)
    seconds = pairs * (5 + min(plan.sizes.n, MOST_READINGS) / 10) / EVALUATIONS_PER_SECOND
    draws = sum(SEARCH_SAMPLE) + FINAL_ROUNDS * sum(FINAL_SAMPLE)
    seconds += 2 * draws * plan.simulation_seconds * (not plan.sizes.rows)
    return math.ceil((BASE_SECONDS + seconds) / 60) * 2 ** (attempt - 1)


def campaign_minutes(plan: ModelPlan, attempt: int) -> int:
    """The time limit of a trial of campaigns, doubled on each retry."""
    rounds = plan.params.rounds
    searched = bool(plan.goal) or rounds["batch"] > 1
    each = (SEARCH_SECONDS if searched else STEP_SECONDS) + 2000 * plan.sizes.n / CELLS_PER_SECOND
    each += 0 if plan.sizes.rows else STEP_DRAWS * plan.simulation_seconds
    seconds = rounds["runs"] * math.ceil(plan.k / rounds["batch"]) * each
    return int(math.ceil((BASE_SECONDS + seconds) / 60) * 2 ** (attempt - 1))


def threads(plan: ModelPlan) -> int:
    """The threads of a job. Small jobs fill the cores side by side, and gain nothing from more."""
    return THREADS if plan.sizes.n >= THREADED_FROM else 1


def _workload(plan: ModelPlan, method: str | None) -> Workload:
    if method is None:
        return Workload()
    if method == EVALUATION:
        outer, inner = plan.evaluation["outer"], plan.evaluation["inner"]
        held, sizes = 2 * (2 * outer + inner), plan.sizes
        if "reconstruct" in plan.goal:
            places = VALUED_PLACES if plan.is_narrowed else sizes.n
            room = FIELD_CELLS // places
            trained = min(inner, max(room, FIELD_ROWS))
            # A table is held for each of up to ten folds, by each of two evaluators.
            trained = min(10 * sizes.rows, 10 * trained) if sizes.rows else trained
            held = (
                4 * (2 * min(outer, max(room // 2, FIELD_TRIES)) + trained) * places // sizes.n + 1
            )
        elif not sizes.stores_evaluation and not sizes.ranged:
            # It holds the designs' own candidates, and a few rows of all for the alternatives.
            valued = SAMPLED_POINTS if plan.is_narrowed else sizes.n
            held = (held * 40 * plan.k + 6 * min(sizes.rows or 500, 500) * valued) // sizes.n
        return Workload(held, outer * inner, outer + inner)
    work = plan.method(method).workload(plan.sizes.n, plan.k)
    method = plan.variant(method).method
    if method == "refined" and plan.is_narrowed:
        # It holds a working set, and for every point which picks it could replace.
        held = 5 * WIDE_ROWS * (FIRST_SET + MOST_SCANS * NEWCOMERS) // plan.sizes.n + plan.k
        work = work._replace(rows=held, evaluations=work.evaluations / 10)
    if plan.sizes.rows and method in ("refined", "gaussian"):
        # These hold a table's own rows, and repeat them no further than some millions of cells.
        work = work._replace(
            rows=min(work.rows, 12 * plan.sizes.rows + 4 * WIDE_CELLS // plan.sizes.n)
        )
    return work


def _final_sizes(plan: ModelPlan) -> tuple[int, int]:
    """The evaluation's outer and inner samples, as far as a target error may grow them."""
    outer, inner = plan.evaluation["outer"], plan.evaluation["inner"]
    if target := plan.evaluation.get("standard_error"):
        needed = min(math.ceil((TERM_SD / target) ** 2), MOST_SAMPLES)
        return max(outer, needed), int(INNER_GROWTH * inner)
    return outer, inner
