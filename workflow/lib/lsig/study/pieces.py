"""A capped model's simulations as jobs, which depend on nothing that is asked of it."""

from pathlib import Path
from typing import Any

from lsig import ledger, parallel
from lsig.errors import located
from lsig.files.output import load_arrays, save_arrays
from lsig.files.problem import Source
from lsig.files.reads import Reads
from lsig.noise import Included
from lsig.steps.capping import Capped
from lsig.steps.question import Problem
from lsig.study.logs import logged
from lsig.study.store import SIMULATOR, Store, with_count


def run_piece(snakemake: Any) -> None:
    """From the `snakemake` object of a script."""
    asked, place = snakemake.params.job, snakemake.wildcards
    source, stored = Source(**asked["source"]), load_arrays(snakemake.input[SIMULATOR])
    reads, number, pieces = Reads(source.python), int(place["piece"]), int(place["pieces"])
    with logged(snakemake.log[0]), parallel.using(snakemake.threads, workers=False):
        model = with_count(source.code_model(reads), int(stored["n"]))
        if model.ranges is not None:
            model = model.at(stored["points"])
        # The noise may be set elsewhere. What it cannot take is found when the table is used.
        model.ranges, model.noise = None, Included()
        capped = Capped(Problem(model, simulations=source.simulations), asked["options"])
        with located(source.name), ledger.recording() as record:
            arrays = capped.piece(asked["seed"], number - 1, pieces)
        Store(Path(snakemake.input[SIMULATOR]).parents[1]).remember(reads, SIMULATOR)
        save_arrays(snakemake.output.piece, arrays)
        print(
            f"{record.sample_draws:,} simulations, {record.seconds:.3f} s", *record.notes, sep="\n"
        )
