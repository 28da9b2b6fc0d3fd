from pathlib import Path

from lsig.page.design import save
from lsig.steps.appraisal import Appraisal
from lsig.study.steps import load_outcome, running

with running(snakemake) as job:
    appraisal = Appraisal(job.trial)
    samples = job.stored("samples") or appraisal.sample()
    result = appraisal.result(job.choice, load_outcome(snakemake.input.design), samples)
    origin = f"the model {snakemake.wildcards.model}, trial {job.trial.number}"
    save(result, Path(snakemake.output.page).parent, study=origin)
