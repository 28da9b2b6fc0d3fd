from lsig.files.output import save_arrays
from lsig.study.logs import logged
from lsig.study.steps import Trial

with logged(snakemake.log[0]):
    trial = Trial(**snakemake.wildcards, **snakemake.params.trial)
    save_arrays(snakemake.output.samples, trial.sample())
