"""Pick k candidates greedily, by one method's gains."""

from lsig_core import methods, models
from lsig_core.accounting import Cost, recording
from lsig_core.files import design_columns, load, save
from lsig_core.greedy import greedy_picks, up_to
from lsig_core.jobs import job_stream, step

with step(snakemake):
    model = models.build(snakemake.wildcards.model, **snakemake.params.constants)
    k, name, settings = snakemake.params.selection
    method = methods.build(name, settings)
    arrays, cost = load(snakemake.input.arrays[0]) if snakemake.input.arrays else ({}, Cost())
    with recording(cost):
        gains = method.gains(model, arrays, job_stream(snakemake, "select"))
        picks = greedy_picks(gains, up_to(k, model.n))  # Equation 4
    save(snakemake.output.design, design_columns(picks, [model.candidates[i] for i in picks]), cost)
