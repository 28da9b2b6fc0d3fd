from lsig.pipeline.valuation import TrialEvaluator
from lsig.study.jobs.job import EVALUATION, running
from lsig.study.jobs.outcomes import save_outcome

with running(snakemake) as job:
    sampler = TrialEvaluator(job.trial) if snakemake.wildcards.method == EVALUATION else job.choice
    save_outcome(snakemake.output.samples, sampler.sample())
