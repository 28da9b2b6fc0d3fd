from lsig.study.jobs.job import running
from lsig.study.jobs.outcomes import save_outcome

with running(snakemake) as job:
    scores = job.stored("scores") or job.choice.score(job.stored("samples") or job.choice.sample())
    save_outcome(snakemake.output.design, job.choice.select(scores))
