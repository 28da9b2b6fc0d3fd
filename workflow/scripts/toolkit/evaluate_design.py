from lsig.pipeline.trial import placed
from lsig.pipeline.valuation import TrialEvaluator
from lsig.study.jobs.job import running
from lsig.study.jobs.outcomes import load_outcome, save_outcome
from lsig.study.jobs.values import as_outcome

with running(snakemake) as job:
    design = load_outcome(snakemake.input.design)
    values = TrialEvaluator(placed(job.trial, design)).evaluate(design, job.stored("samples"))
    save_outcome(snakemake.output.estimates, as_outcome(values.assessments, values.notes))
