from pathlib import Path

from lsig.pipeline.conclusion import Conclusion
from lsig.report.files import save
from lsig.report.scales import with_scales_checked
from lsig.study.jobs.job import running
from lsig.study.jobs.outcomes import load_design

with running(snakemake) as job:
    conclusion = Conclusion(job.choice, load_design(snakemake.input.design))
    result = with_scales_checked(conclusion.result(job.stored("samples")))
    origin = f"the model {snakemake.wildcards.model}, trial {job.trial.number}"
    save(result, Path(snakemake.output.page).parent, study=origin)
