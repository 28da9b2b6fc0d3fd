from lsig.files.output import load_arrays, save_arrays
from lsig.study.logs import logged
from lsig.study.steps import Trial, load_optional

with logged(snakemake.log[0]):
    trial = Trial(**snakemake.wildcards, **snakemake.params.trial)
    design, samples = load_arrays(snakemake.input.design), load_optional(snakemake.input.samples)
    save_arrays(snakemake.output.estimates, trial.evaluate(design, samples))
