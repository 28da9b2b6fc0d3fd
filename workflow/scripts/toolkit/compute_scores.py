from lsig.study.jobs.job import running
from lsig.study.jobs.outcomes import save_outcome

with running(snakemake) as job:
    samples = job.stored("samples") or job.choice.sample()
    save_outcome(snakemake.output.scores, job.choice.score(samples))
