# For a model whose simulations are capped: the one table that all its other jobs work on.
# The output links to a file in work/simulations, which Snakemake never deletes. A job that runs
# again reuses the simulations there.


rule simulate_piece:
    input:
        simulator=stored(SIMULATOR),
    output:
        piece=PIECE,
    log:
        log_file("{model}", "simulate", "{piece}-of-{pieces}"),
    wildcard_constraints:
        piece=r"\d+",
        pieces=r"\d+",
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: sizing.piece_memory_mb(plan(wildcards), attempt),
        runtime=lambda wildcards, attempt: sizing.piece_minutes(plan(wildcards), attempt),
    params:
        source=handed("simulator"),
        seed=SEED,
        format_2=handed("format_2"),
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/simulate_piece.py"
