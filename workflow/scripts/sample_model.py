"""Draw (x, y) from the joint distribution, and further x from the prior."""

from lsig_core import models
from lsig_core.accounting import Cost, recording
from lsig_core.files import save
from lsig_core.jobs import job_stream, step

with step(snakemake):
    model = models.build(snakemake.wildcards.model, **snakemake.params.constants)
    outer, inner = snakemake.params.sizes
    with recording(Cost()) as cost:
        sample = model.nested_sample(outer, inner, job_stream(snakemake, "sample"))
    save(snakemake.output.sample, vars(sample), cost)
