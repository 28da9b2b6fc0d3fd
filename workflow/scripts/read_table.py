from lsig.files.options import ReadOptions
from lsig.files.output import save_arrays
from lsig.files.table import read_table
from lsig.study.logs import logged

with logged(snakemake.log[0]):
    table = read_table(snakemake.input.table, ReadOptions(**snakemake.params.read))
    print(f"{len(table.values)} simulations, {len(table.names)} candidates", *table.notes, sep="\n")
    save_arrays(snakemake.output.table, {"predictions": table.values, "candidates": table.names})
