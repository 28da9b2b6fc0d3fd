from lsig.campaign.simulation import Campaigns, Rounds
from lsig.study.steps import running, save_outcome

with running(snakemake) as job:
    rounds, static = Rounds(**snakemake.params.causes["rounds"]), job.stored("static")
    campaigns = Campaigns(job.trial, rounds, job.trial.question.problem.updating)
    save_outcome(snakemake.output.campaigns, campaigns.play(snakemake.wildcards.policy, static))
