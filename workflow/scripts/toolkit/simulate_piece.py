from lsig.study.jobs.pieces import run_piece

run_piece(snakemake)
