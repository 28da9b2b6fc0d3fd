"""Rank the methods on every model."""

import pandas as pd

from lsig_core.jobs import logged
from lsig_core.study import comparison_figures
from lsig_core.study.comparison import NO_TOOLKIT, leaderboard
from lsig_core.study.style import looks, save, styled
from lsig_core.study.tables import read_rows, write_page, write_table

with logged(snakemake), styled():
    information, costs = read_rows(snakemake.input.information), read_rows(snakemake.input.costs)
    ceilings = dict.fromkeys(information, pd.DataFrame([NO_TOOLKIT])) | read_rows(
        snakemake.input.ceilings
    )
    table = leaderboard(information, costs, ceilings)
    write_table(snakemake.output.table, table)
    write_page(snakemake.output.page, "Leaderboard", table)
    figure = comparison_figures.leaderboard(table, looks(snakemake.params.methods))
    for path in (snakemake.output.pdf, snakemake.output.png):
        save(figure, path)
