"""Compare all the methods of one model."""

from lsig_core.jobs import logged
from lsig_core.study import comparison_figures
from lsig_core.study.comparison import comparable, comparison
from lsig_core.study.style import looks, save, styled
from lsig_core.study.tables import read_result, write_table

with logged(snakemake), styled():
    information = comparable(read_result(snakemake.input.information))
    table = comparison(information, read_result(snakemake.input.costs), snakemake.params.reference)
    write_table(snakemake.output.table, table)
    style = looks(snakemake.params.methods)
    figure = comparison_figures.methods(snakemake.wildcards.model, information, table, style)
    for path in (snakemake.output.pdf, snakemake.output.png):
        save(figure, path)
