from lsig.inference.summary import COLUMNS
from lsig.pipeline.update import summary_of
from lsig.study.jobs.job import running
from lsig_core.files import tsv, write_text

with running(snakemake) as job:
    summary = summary_of(job.trial)
    assert summary is not None
    write_text(snakemake.output.table, tsv(COLUMNS, summary.rows()))
