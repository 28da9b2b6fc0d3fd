"""Memory, time and threads for a job, from the size of its problem."""

import math

from lsig.methods.base import Workload
from lsig.models.model import Ensemble
from lsig.study.plan import ModelPlan
from lsig.study.steps import EVALUATION

BASE_MB, BASE_SECONDS = 400, 30
# A fifth of one recent core, to leave room for older and busier nodes.
EVALUATIONS_PER_SECOND = 2e8
CELLS_PER_SECOND = 5e6
THREADED_FROM, THREADS = 2000, 8


def memory_mb(plan: ModelPlan, method: str | None, attempt: int) -> int:
    """For a method's steps, for evaluation, or with None for reading; doubled on each retry."""
    model = plan.problem.model
    rows = _workload(plan, method).rows
    if isinstance(model, Ensemble):
        rows += 3 * len(model.table)
    if model.noise.correlation is not None:
        rows += 5 * model.n
    megabytes = BASE_MB + plan.entry["simulator_mb"] + 1.5 * 8e-6 * rows * model.n
    return int(math.ceil(megabytes) * 2 ** (attempt - 1))


def minutes(plan: ModelPlan, step: str, method: str | None, attempt: int) -> int:
    """The time limit of a step, doubled on each retry."""
    model = plan.problem.model
    rows, evaluations, draws = _workload(plan, method)
    if isinstance(model, Ensemble):
        rows += len(model.table)
    seconds = BASE_SECONDS + rows * model.n / CELLS_PER_SECOND
    if step != "sample":
        seconds += evaluations / EVALUATIONS_PER_SECOND
    if step in ("sample", "select"):
        seconds += 2 * draws * plan.entry["seconds_per_simulation"]
    return int(math.ceil(seconds / 60) * 2 ** (attempt - 1))


def threads(plan: ModelPlan) -> int:
    """Small jobs fill the cores side by side; only a large one gains from threads."""
    return THREADS if plan.problem.model.n >= THREADED_FROM else 1


def _workload(plan: ModelPlan, method: str | None) -> Workload:
    if method is None:
        return Workload()
    if method == EVALUATION:
        outer, inner = plan.evaluation["outer"], plan.evaluation["inner"]
        return Workload(2 * outer + inner, 3 * plan.k * outer * inner, outer + inner)
    return plan.method(method).workload(plan.problem.model.n, plan.k)
