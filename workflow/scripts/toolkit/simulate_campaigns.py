from lsig.campaign.simulation import Campaigns, Rounds
from lsig.study.jobs.job import running
from lsig.study.jobs.outcomes import save_outcome

with running(snakemake) as job:
    rounds, static = Rounds(**snakemake.params.rounds), job.stored("static")
    campaigns = Campaigns(job.trial, rounds, job.problem.updating)
    save_outcome(snakemake.output.campaigns, campaigns.play(snakemake.wildcards.policy, static))
