from lsig.steps.appraisal import Appraisal
from lsig.study.steps import load_outcome, running, save_outcome
from lsig.study.values import as_outcome

with running(snakemake) as job:
    appraisal = Appraisal(job.trial)
    samples = job.stored("samples") or appraisal.sample()
    values = appraisal.evaluate(load_outcome(snakemake.input.design), samples)
    save_outcome(snakemake.output.estimates, as_outcome(values.assessments, values.notes))
