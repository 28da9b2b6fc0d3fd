from lsig.pipeline.update import as_outcome
from lsig.study.steps import running, save_outcome

with running(snakemake) as job:
    save_outcome(snakemake.output.posterior, as_outcome(job.trial.question.model.posterior))
