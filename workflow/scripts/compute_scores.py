from lsig.study.steps import running, save_outcome

with running(snakemake) as job:
    samples = job.stored("samples") or job.choice.sample()
    save_outcome(snakemake.output.scores, job.choice.score(samples))
