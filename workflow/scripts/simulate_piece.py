from lsig.study.pieces import run_piece

run_piece(snakemake)
