"""A problem as arrays, and back."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Arrays
from lsig.models.model import Ensemble, Model
from lsig.models.problem import Problem
from lsig.models.source import Source
from lsig.noise import Included
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.storage.reads import Reads
from lsig.study.jobs.store import CANDIDATES, MODEL
from lsig_core.files import load_arrays

LEVEL, OBSERVED = "noise_", "observed_"
ANY_TARGET = "<any target>"
"""The target that a job is handed if it matters that there is one, but not which it is."""


def model_part(problem: Problem) -> Arrays:
    """The candidates' names, the noise levels, the observations, and a table's contents."""
    model = problem.model
    arrays = {"dropped": np.array(problem.dropped, dtype=str)}
    if isinstance(model, Ensemble):
        arrays["predictions"] = model.table
        # Quantities are numbered, since their names may not be valid names of stored arrays.
        arrays["quantities"] = np.array(list(model.quantity_table), dtype=str)
        arrays |= {f"quantity_{at}": each for at, each in enumerate(model.quantity_table.values())}
        if model.faults:
            arrays["faults"] = np.array(list(model.faults.items()))
    if problem.chains is not None:
        arrays["chains"] = problem.chains
    if problem.observations is not None:
        arrays |= {OBSERVED + name: each for name, each in vars(problem.observations).items()}
    arrays |= _outputs_part(model)
    arrays["names"] = np.array(list(map(str, model.candidates)))
    return arrays | {LEVEL + name: level for name, level in problem.levels.items()}


def candidates_part(problem: Problem) -> Arrays:
    """The candidates' costs, coordinates and properties, and the notes from reading the files."""
    texts = {"axes": problem.model.axes, "notes": problem.notes, "reading": [problem.reading]}
    numbers = {"costs": problem.costs, "coordinates": problem.model.coordinates}
    arrays = {name: np.array(text, dtype=str) for name, text in texts.items()}
    arrays["properties"] = np.array(list(problem.model.properties), dtype=str)
    arrays |= {f"property_{at}": each for at, each in enumerate(problem.model.properties.values())}
    return arrays | {name: values for name, values in numbers.items() if values is not None}


def simulator_part(model: GenerativeModel) -> Arrays:
    """The candidates that a capped model is simulated for.

    Stored simulations are filed under a digest of these arrays, so their form must never change.
    """
    points = {} if model.points is None else {"points": model.points[:: model.per_point]}
    return {"n": np.array(model.n)} | points | _outputs_part(model)


def _outputs_part(model: GenerativeModel) -> Arrays:
    return {"outputs": np.array(model.outputs, dtype=str)} if model.outputs else {}


def _code_model(source: Source, reads: Reads, stored: Arrays, n: int) -> Model:
    """Return a source's model, told its outputs and its n so that it need not run the simulator."""
    model = source.code_model(reads, stored["outputs"].tolist() if "outputs" in stored else [])
    if model.names is not None:
        return model
    return model.with_catalogue(names=list(range(n // model.per_point)))


def restore(source: Source, files: Mapping[str, str], forbidden: Any, reads: Reads) -> Problem:
    """The problem from its stored parts. Of the user's files, only a model's code is opened."""
    stored = load_arrays(files[MODEL])
    levels = _with_prefix(LEVEL, stored)
    if source.table:
        noise = source.table_noise(levels)
        quantities = {
            name: stored[f"quantity_{at}"] for at, name in enumerate(stored["quantities"])
        }
        table, names = stored["predictions"], stored["names"].tolist()
        chains = stored.get("chains")
        model: Model = Ensemble(table, noise, names, quantities=quantities, chains=chains)
        model = model.derive(faults=dict(stored.get("faults", np.empty(0)).tolist()))
    else:
        model = _code_model(source, reads, stored, len(stored["names"]))
        model = source.fitted_out(model, levels, forbidden, reads)
    problem = Problem(model, dropped=stored["dropped"].tolist(), name=Path(source.name).name)
    problem.updating, problem.simulations = dict(source.updating), source.simulations
    if data := _with_prefix(OBSERVED, stored):
        problem.observations = Observations(**data)
    if CANDIDATES in files:
        extras = load_arrays(files[CANDIDATES])
        problem.costs, problem.notes = extras.get("costs"), extras["notes"].tolist()
        problem.reading = "".join(extras.get("reading", ()))
        names = extras["properties"].tolist()
        problem.model = model.with_catalogue(
            coordinates=extras.get("coordinates"),
            axes=extras["axes"].tolist(),
            properties={name: extras[f"property_{at}"] for at, name in enumerate(names)},
        )
    return problem


def restore_simulator(source: Source, file: str, reads: Reads) -> Model:
    """The prior and forward map of a capped model, with no check on its predictions.

    What is valid depends on the noise and on the forbidden candidates, so predictions are
    checked only when the table is built from them.
    """
    stored = load_arrays(file)
    model = _code_model(source, reads, stored, int(stored["n"]))
    if model.posterior is not None:
        model = model.posterior.prior.with_gaps(model.gaps)
    if model.ranges is not None:
        model = model.at(stored["points"])
    return model.with_catalogue(ranges=None).with_noise(Included()).excusing(range(model.n))


def with_any_target(model: GenerativeModel) -> GenerativeModel:
    """The model with a quantity named `ANY_TARGET`, which sampling never evaluates."""
    return model.derive(quantities={**model.quantities, ANY_TARGET: lambda draws: draws[:, 0]})


def _with_prefix(prefix: str, arrays: Arrays) -> Arrays:
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
