"""Compute the log-Sobolev bound after each of LSIG's picks, and the information that is left."""

from lsig_core import models
from lsig_core.evaluation import exact_information, nmc_information
from lsig_core.files import load
from lsig_core.jobs import logged
from lsig_core.log_sobolev import exact_factors
from lsig_core.samples import NestedSample
from lsig_core.study.bound import bound_table, trial_rows
from lsig_core.study.tables import write_table

with logged(snakemake):
    model = models.build(snakemake.wildcards.model, **snakemake.params.constants)
    files, everything, rows = snakemake.input, list(range(model.n)), list[tuple[float, ...]]()
    for trial, (design, estimates) in enumerate(zip(files.designs, files.estimates, strict=True)):
        if isinstance(model, models.LinearGaussian):
            factors = exact_factors(model.signal, model.noise_covariance)
            whole = exact_information(model, everything)
        else:
            scores, sample = load(files.scores[trial])[0], load(files.samples[trial])[0]
            factors = scores["score_factor"], scores["data_factor"]
            whole = nmc_information(model.likelihood, NestedSample(**sample), everything)
        rows += trial_rows(factors, load(design)[0]["index"].tolist(), load(estimates)[0], whole)
    write_table(snakemake.output.table, bound_table(rows))
