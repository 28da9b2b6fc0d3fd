from lsig.study.claims import claims
from lsig.study.jobs.logs import logged
from lsig.study.tables import beside_refined, complexity, read_result, write_page, write_table

with logged(snakemake):
    designs, information, costs = (
        dict(zip(snakemake.params.models, map(read_result, snakemake.input[name]), strict=True))
        for name in ("designs", "information", "costs")
    )
    if snakemake.params.table == "claims":
        title, table = (
            "The paper's claims",
            claims(information, designs, snakemake.params.published),
        )
    elif snakemake.params.table == "refined":
        title, table = "The refined method beside the paper's", beside_refined(information, costs)
    else:
        title, table = "The cost of one design", complexity(costs)
    write_table(snakemake.output.table, table)
    write_page(snakemake.output.page, title, table)
