from lsig.report.plots.campaign import campaign
from lsig.report.plots.style import save, styled
from lsig.study.campaigns import gather
from lsig.study.tables import write_table
from lsig_core.jobs import logged

with logged(snakemake) as tell:
    asked, model = snakemake.params, snakemake.wildcards.model
    tables, notes = gather(asked.jobs, snakemake.input.campaigns, asked.targeted)
    for name, table in tables.items():
        write_table(snakemake.output[name], table)
    with styled():
        figure = campaign(model, tables["campaign"], asked.published)
        for path in (snakemake.output.pdf, snakemake.output.png):
            save(figure, path)
    for note in notes:
        print(note)
        tell(f"{model}, {note}")
