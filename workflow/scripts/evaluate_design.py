"""Estimate the information of a design's first pick, its first two, and so on."""

from lsig_core import models
from lsig_core.accounting import Cost, recording
from lsig_core.evaluation import as_columns, exact_information, nmc_information
from lsig_core.files import load, save
from lsig_core.jobs import step
from lsig_core.samples import NestedSample

with step(snakemake), recording(Cost()) as cost:
    model = models.build(snakemake.wildcards.model, **snakemake.params.constants)
    picks = load(snakemake.input.design)[0]["index"].tolist()
    prefixes = [picks[: k + 1] for k in range(len(picks))]
    if isinstance(model, models.LinearGaussian):
        rows = [exact_information(model, each) for each in prefixes]  # Equation 24
    else:
        sample = NestedSample(**load(snakemake.input.sample[0])[0])
        rows = [nmc_information(model.likelihood, sample, each) for each in prefixes]  # Equation 2
    save(snakemake.output.estimates, as_columns(rows), cost)
