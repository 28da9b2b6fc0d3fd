from lsig.pipeline.valuation import Valuer
from lsig.study.steps import EVALUATION, running, save_outcome

with running(snakemake) as job:
    sampler = Valuer(job.trial) if job.method == EVALUATION else job.choice
    save_outcome(snakemake.output.samples, sampler.sample())
