from lsig.study.steps import running, save_outcome

with running(snakemake) as job:
    scores = job.stored("scores") or job.choice.score(job.stored("samples") or job.choice.sample())
    save_outcome(snakemake.output.design, job.choice.select(scores))
