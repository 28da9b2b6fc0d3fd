from lsig.files.output import tsv, write_text
from lsig.posterior.summary import COLUMNS
from lsig.study.steps import running

with running(snakemake) as job:
    summary = job.trial.posterior()
    assert summary is not None
    write_text(snakemake.output.table, tsv(COLUMNS, summary.rows()))
