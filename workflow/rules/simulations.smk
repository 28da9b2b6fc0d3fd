# For a model whose simulations are capped: the one table that all its other jobs work on.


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
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: sizing.piece_memory_mb(plan(wildcards), attempt),
        runtime=lambda wildcards, attempt: sizing.piece_minutes(plan(wildcards), attempt),
    params:
        job=whole_question,
        code=lambda wildcards: plan(wildcards).code("lsig.simulation.tabulation"),
    script:
        "../scripts/simulate_piece.py"
