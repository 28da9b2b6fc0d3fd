from lsig.files.output import save_arrays
from lsig.study.logs import logged
from lsig.study.steps import Trial, load_optional

with logged(snakemake.log[0]):
    trial = Trial(**snakemake.wildcards, **snakemake.params.trial, cores=snakemake.threads)
    save_arrays(snakemake.output.scores, trial.score(load_optional(snakemake.input.samples)))
