"""Compute LSIG's two matrices, F and S, as factors."""

from lsig_core import models
from lsig_core.accounting import note, recording
from lsig_core.files import load, save
from lsig_core.jobs import step
from lsig_core.log_sobolev import sampled_factors
from lsig_core.samples import NestedSample
from lsig_core.scores import scores_of

with step(snakemake):
    model = models.build(snakemake.wildcards.model, **snakemake.params.constants)
    arrays, cost = load(snakemake.input.sample)
    sample = NestedSample(**arrays)
    with recording(cost):
        scores = scores_of(model.likelihood, sample)  # Equations 17 to 19
        d, z = sampled_factors(scores.values, sample.observations)  # Algorithm 1, lines 6 and 7
        note(scores.caveat())
    save(snakemake.output.scores, {"score_factor": d, "data_factor": z}, cost)
