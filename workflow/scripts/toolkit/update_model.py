from lsig.pipeline.update import as_outcome
from lsig.study.jobs.job import running
from lsig.study.jobs.outcomes import save_outcome

with running(snakemake) as job:
    save_outcome(snakemake.output.posterior, as_outcome(job.problem.model.posterior))
