"""The files of one answer: its tables and its page."""

from contextlib import ExitStack
from pathlib import Path

from lsig.pipeline.result import Result
from lsig.report.kinds import report_of
from lsig_core.files import replacing, tsv

TABLE, TARGETS, PAGE = "design.tsv", "targets.tsv", "report.html"
POSTERIOR, DECISION_TABLE = "posterior.tsv", "decision.tsv"
# How lsig's own tables begin. Left by an earlier answer, they would pass for this one's.
OPTIONAL = {
    DECISION_TABLE: b"rank\tvalue\tinterval_low\t",
    TARGETS: b"rank\ttarget\tbefore\t",
    POSTERIOR: b"name\tmean\tsd\tlow\thigh",
}


def save(result: Result, folder: Path, **origin: str) -> list[Path]:
    """Write the tables and the page, and return their paths. `origin` says who asked for them."""
    # Imported here, since the plotting libraries take a second to load.
    from lsig.report.page import document

    tables = {TARGETS: result.error_table(), DECISION_TABLE: result.decision_table()}
    # A study's outputs are the same for every model.
    if "study" not in origin:
        tables = {name: tables[name] for name in report_of(result).tables if tables[name][1]}
        if result.posterior is not None:
            tables[POSTERIOR] = result.posterior_table()
    texts = {name: tsv(*table) for name, table in ({TABLE: result.table()} | tables).items()}
    texts[PAGE] = document(result, origin)
    # All are written before any is put in place, so a failure leaves the old ones.
    with ExitStack() as stack:
        for name, text in texts.items():
            stack.enter_context(replacing(folder / name)).write_bytes(text.encode(errors="replace"))
    for name in OPTIONAL.keys() - texts.keys() if "study" not in origin else ():
        if (folder / name).is_file() and (folder / name).read_bytes().startswith(OPTIONAL[name]):
            (folder / name).unlink()
    return [folder / name for name in texts]
