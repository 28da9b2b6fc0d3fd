"""Drawing a study's figure from its files."""

from collections.abc import Mapping, Sequence
from typing import Any

from lsig.models.source import Source
from lsig.report.plots import general
from lsig.report.plots.general import Results
from lsig.report.plots.style import save, styled
from lsig.spaces.grouping import Grouping
from lsig.spaces.limits import Limits
from lsig.storage.reads import Reads
from lsig.study.jobs.problem import restore
from lsig.study.jobs.store import PARTS
from lsig.study.tables import read_result

TABLES = ("designs", "information", "summary", "error_summary")


def draw(
    function: str,
    *,
    sources: Mapping[str, Mapping[str, Any]],
    groups: Mapping[str, Any],
    methods: Sequence[str],
    inputs: Mapping[str, Sequence[str]],
    outputs: Sequence[str],
) -> None:
    """Call a figure's function with the results of each of its models, and save it.

    `inputs` has a file for each model under the name of each part and each table.
    """
    results = []
    for place, (name, source) in enumerate(sources.items()):
        parts = {part: inputs[part][place] for part in PARTS}
        problem = restore(Source(**source), parts, (), Reads())
        if groups[name] is not None:
            problem.model = Grouping(problem.model, Limits(1, groups=groups[name])).model
        tables = [read_result(inputs[of][place]) for of in TABLES]
        results.append(Results(name, problem, methods, *tables))
    with styled():
        figure = getattr(general, function)(*results)
        for path in outputs:
            save(figure, path)
