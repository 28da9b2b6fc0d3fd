from lsig.errors import InputError
from lsig.pipeline.ceiling import ceiling_of, check_ceiling
from lsig.study.jobs.job import running
from lsig_core.files import tsv, write_text

with running(snakemake) as job:
    row: tuple[object, ...]
    try:
        check_ceiling(job.trial.question)
    except InputError as reason:
        row = None, None, f"Refused: {reason}"
    else:
        found = ceiling_of(job.trial.question, snakemake.params.seed)
        row = found.value, found.standard_error, " ".join(found.notes)
    write_text(snakemake.output.table, tsv(["ceiling", "ceiling_error", "ceiling_note"], [row]))
