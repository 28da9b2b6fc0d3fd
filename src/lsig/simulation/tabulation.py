"""A model's simulations, run once and kept as a table, for answers under a cap on them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Array, count
from lsig.compatibility import check_compatible
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.progress import track
from lsig.simulation.chance import shows_chance
from lsig.simulation.failures import DROP
from lsig.simulation.model import AnyModel, GenerativeModel
from lsig.simulation.priors import Empirical
from lsig.simulation.quantities import quantity_values
from lsig.simulation.simulators import Lookup, Repeatability, look_up

# Kept from the cap: a few simulations may look for chance, check a cache and try a worker.
RESERVE = 6
FEWEST, MOST_CELLS = 20, 500_000_000
# The batches follow from the cap alone, so no way of sharing them out can change a digit.
BATCHES = 256
CAVEATS = "caveats"
"""Among the arrays of a piece that was run elsewhere: what its user should be told."""


def rows_within(model: GenerativeModel, simulations: int) -> int:
    """How many rows the table has, if none fails."""
    check_compatible("cap", *model.features)
    rows = count("simulations", simulations, FEWEST) - RESERVE
    rows = model.prior.thinned().sample_size(rows, rows)
    if rows * model.n > MOST_CELLS:
        raise InputError(
            f"{simulations:,} simulations of {model.n:,} candidates are too many numbers to keep. "
            f"Give fewer candidates, or at most {MOST_CELLS // model.n:,} simulations."
        )
    return rows


def batch_count(rows: int) -> int:
    """The most pieces that are sure to have a batch each."""
    return -(-rows // -(-rows // BATCHES))


def piece_batches(model: GenerativeModel, rows: int, piece: int, pieces: int) -> list[slice]:
    """The batches of rows that make up one of some consecutive parts of the table."""
    # A batch that raised an error would be run again, a row at a time, and so pass the cap.
    size = 1 if model.gaps == DROP else min(-(-rows // BATCHES), model.simulator.batch_size)
    every = parallel.pieces(rows, size)
    return every[len(every) * piece // pieces : len(every) * (piece + 1) // pieces]


def table_draws(model: GenerativeModel, rows: int, rng: np.random.Generator) -> Array:
    """The parameters of every row. Each piece draws them all, alike."""
    return model.with_prior(model.prior.thinned()).shuffled_draws(rows, rng)


def simulate_piece(
    model: GenerativeModel, rows: int, rng: np.random.Generator, piece: int = 0, pieces: int = 1
) -> dict[str, Array]:
    """The "parameters" and the raw "predictions" of one of some consecutive parts of the table."""
    batches, draws = piece_batches(model, rows, piece, pieces), table_draws(model, rows, rng)
    own = slice(batches[0].start, batches[-1].stop) if batches else slice(0, 0)
    return {"parameters": draws[own], "predictions": raw_predictions(model, draws[own], rows)}


def raw_predictions(model: GenerativeModel, draws: Array, rows: int) -> Array:
    """The predictions for some draws of a table of so many rows, with any failures left in."""
    if model.gaps == DROP:
        # Which failures matter depends on the question, so all that was computed is kept.
        model = model.excusing(range(model.n))
    batches = parallel.pieces(len(draws), piece_batches(model, rows, 0, 1)[0].stop)
    predictions, check = np.empty((len(draws), model.n)), model.prediction_check(draws)
    quiet = np.errstate(all="ignore") if model.gaps == DROP else np.errstate()
    with parallel.lent_to_simulator(), quiet:
        found = model.simulator.run(draws, batches, None, model.n)
        for part, batch in zip(track(batches, "simulating"), found, strict=True):
            predictions[part] = batch
            if model.gaps != DROP:
                # Now, and not after hours of further simulations.
                check.check(batch)
    accounting.charge(draws=len(predictions))
    return predictions


def table_of(model: GenerativeModel, pieces: Sequence[dict[str, Array]]) -> GenerativeModel:
    """The ensemble of those simulations that succeeded, with all that the model names."""
    parameters, predictions = (
        np.vstack([piece[name] for piece in pieces]) if pieces[1:] else pieces[0][name]
        for name in ("parameters", "predictions")
    )
    record = accounting.Record(attempts=len(parameters))
    if model.gaps == DROP:
        vital = np.delete(predictions, list(model.excused), axis=1)
        kept = np.isfinite(vital).all(axis=1)
        parameters, predictions, record.failures = (
            parameters[kept],
            predictions[kept],
            int((~kept).sum()),
        )
        if len(parameters) < FEWEST - RESERVE:
            raise InputError(
                f"{record.failures:,} of {record.attempts:,} simulations failed. Mend the "
                "simulator."
            )
    with accounting.recording() as checks:
        predictions = model.noise.unbind(model.predict(parameters, made=predictions))
    quantities = dict(zip(model.parameters, parameters.T, strict=False))
    quantities |= quantity_values(model.quantities, parameters)
    told = [str(each) for piece in pieces for each in piece.get(CAVEATS, ())]
    caveats = list(dict.fromkeys([*model.caveats, *told, *checks.notes, *record.caveats]))
    table = as_table(model, predictions, quantities, shows_chance(model, pieces[0]))
    return table.derive(faults=checks.faults).with_presentation(caveats=caveats)


def as_table(
    model: AnyModel, predictions: Array, quantities: dict[str, Array], has_chance: bool = False
) -> AnyModel:
    """The model with a table's rows as its prior. The predictions must need no checking."""
    has_chance |= model.simulator.is_stored and bool(model.simulator.repeatability.has_chance)
    rows = model.prior if model.simulator.is_stored else Empirical.of_table(len(predictions))
    assert isinstance(rows, Empirical)
    return model.derive(
        catalogue=model.counted,
        noise=model.noise,
        prior=rows.renumbered(),
        simulator=Lookup(predictions, Repeatability(has_chance=has_chance)),
        parameters=(),
        quantities={name: partial(look_up, column) for name, column in quantities.items()},
        gaps="error",
    )
