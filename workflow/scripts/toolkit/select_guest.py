from lsig.study.jobs.job import running
from lsig.study.jobs.outcomes import save_plain_design

with running(snakemake) as job:
    design = job.choice.select(job.choice.score(job.choice.sample()))
    save_plain_design(snakemake.output.design, design)
