from lsig.files.output import save_arrays
from lsig.study.logs import logged
from lsig.study.steps import Trial, load_optional

with logged(snakemake.log[0]):
    trial = Trial(**snakemake.wildcards, **snakemake.params.trial, cores=snakemake.threads)
    design = trial.select(load_optional(snakemake.input.arrays), snakemake.params.limits)
    save_arrays(snakemake.output.design, design)
