"""Drawing a study's figure from its files."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import pandas as pd

from lsig.files.problem import Source, load_problem
from lsig.plots.general import Results
from lsig.plots.style import save, styled
from lsig.study.tables import read_result


def draw(
    module: str,
    function: str,
    *,
    sources: Mapping[str, Mapping[str, Any]],
    seed: int,
    designs: Sequence[str],
    information: Sequence[str],
    outputs: Sequence[str],
) -> None:
    """Call a figure's function with the results of each of its models, and save it."""
    results = []
    for place, (name, source) in enumerate(sources.items()):
        tables = [read_result(of[place]) if of else pd.DataFrame() for of in (designs, information)]
        results.append(Results(name, load_problem(Source(**source)), seed, *tables))
    with styled():
        figure = getattr(import_module(f"lsig.plots.{module}"), function)(*results)
        for path in outputs:
            save(figure, path)
