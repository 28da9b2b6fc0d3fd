"""Pick k candidates by a user's own function."""

from lsig_core import models
from lsig_core.accounting import Cost, recording
from lsig_core.errors import located
from lsig_core.files import design_columns, save
from lsig_core.jobs import job_stream, step
from lsig_core.plugins import PlugIn, Problem

with step(snakemake):
    model = models.build(snakemake.wildcards.model, **snakemake.params.constants)
    k, file, settings = snakemake.params.selection
    plugin, problem = PlugIn(file, settings), Problem(model, model.likelihood, k)
    with located(f"the method {snakemake.wildcards.method} ({file})"):
        _ = plugin.function  # Its imports are no part of its cost.
        with recording(Cost()) as cost:
            picks = plugin.picks(problem, k, job_stream(snakemake, "select"))
    save(snakemake.output.design, design_columns(picks, [model.candidates[i] for i in picks]), cost)
