"""The record of a finished study, and the outputs of earlier ones that it no longer has."""

import csv
import json
import time
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from lsig.study import layout
from lsig_core.files import write_text

OUTDATED = "_outdated"


def last_record(results: str | Path) -> dict[str, Any]:
    """The digest of each model's settings, and the outputs, when a run last finished."""
    for path in Path(results, layout.RECORDS).glob("*.json"):
        return dict(json.loads(path.read_text()))
    return {"settings": {}, "outputs": []}


def finish(
    path: Path, results: str, settings: Mapping[str, str], outputs: list[str], others: list[str]
) -> list[str]:
    """Move outdated outputs aside, write the record, and return the messages for the user.

    If the config has `others`, models that were not run, their results stay and stay on record.
    """
    last, run, message = last_record(results), list(settings), ""
    if others:
        settings, outputs = last["settings"] | settings, sorted({*last["outputs"], *outputs})
    else:
        earlier = {*last["outputs"], *_possible_outputs(Path(results))}
        message = _set_aside(Path(results), sorted(earlier - set(outputs)))
    for old in path.parent.glob("*.json"):
        old.unlink()
    write_text(path, json.dumps({"settings": settings, "outputs": outputs}, indent=1))
    notes = (Path(results, layout.model_table(model, "notes")) for model in run)
    return list(filter(None, [message, *map(_first_warning, notes)]))


def _first_warning(path: Path) -> str:
    """A line about a model's warnings, since nobody reads the logs of a run that succeeded."""
    with path.open(encoding="utf-8", newline="") as file:
        notes = list(csv.DictReader(file, delimiter="\t"))
    if not notes:
        return ""
    return (
        f"{len(notes)} warnings in {path}. The first, for {notes[0]['method']}: {notes[0]['note']}"
    )


def _possible_outputs(results: Path) -> Iterator[str]:
    """The outputs that an earlier study may have left without finishing or recording them."""
    yield from layout.study_outputs(layout.STUDY_TABLES)
    yield from layout.figure_files(layout.COMPARISON)
    # A folder that `lsig design` wrote has neither of these, and is left alone.
    marks = (*results.glob("*/work"), *results.glob("*/designs.tsv"))
    for model in {mark.parent.name for mark in marks}:
        yield from layout.model_outputs(model)
        yield from (*layout.campaign_outputs(model), layout.model_table(model, "posterior"))
        for kind in (*layout.GENERAL_FIGURES, *layout.PAPER_FIGURES):
            yield from layout.figure_files(f"{model}_{kind}")


def _set_aside(results: Path, names: Collection[str]) -> str:
    found = [name for name in names if (results / name).is_file()]
    if not found:
        return ""
    folder = results / OUTDATED / time.strftime("%Y-%m-%dT%H%M%S")
    # Snakemake's report holds copies of the outdated files, so it is moved with them.
    for name in (*found, *filter(lambda name: (results / name).is_file(), [layout.REPORT])):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (results / name).replace(folder / name)
    return f"{len(found)} tables and figures are not of this config, and were moved to {folder}."
