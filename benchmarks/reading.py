"""Time and memory of each reader, at two sizes: both should grow as the cells do."""

import gzip
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import io

from measure import describe_machine, heading, row

SIZES = (500_000, 4_000_000)
READ = """
import resource, sys, time
import pandas, pyarrow.parquet, scipy.io, xarray, netCDF4, openpyxl
from lsig.models.source import Source
from lsig.loading.problem import load_problem

def peak():
    return int(next(x for x in open("/proc/self/status") if x.startswith("VmHWM")).split()[1])

before, start = peak(), time.process_time()
load_problem(Source(table=sys.argv[1], read={options}, noise={{"sd": 1}}))
print(time.process_time() - start, 1024 * (peak() - before))
"""


def as_long(values: np.ndarray, path: Path) -> None:
    run, site = np.indices(values.shape).reshape(2, -1)
    pd.DataFrame({"run": run, "site": site, "value": values.ravel()}).to_csv(path, index=False)


def as_files(values: np.ndarray, path: Path) -> None:
    for run, each in enumerate(values):
        named(each[None]).to_csv(str(path).replace("*", str(run)), index=False)


def named(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values).add_prefix("s")


def as_grid(values: np.ndarray, path: Path) -> None:
    xr.DataArray(values.reshape(len(values), 50, -1), dims=["member", "y", "x"]).to_netcdf(path)


WRITERS: dict[str, tuple[str, Callable[[np.ndarray, Path], Any]]] = {
    "CSV": ("a.csv", lambda values, path: named(values).to_csv(path, index=False)),
    "CSV, gzip": (
        "a.gz",
        lambda values, path: path.write_bytes(gzip.compress(named(values).to_csv().encode(), 1)),
    ),
    "long CSV": ("long.csv", as_long),
    "a file a run": ("run*.csv", as_files),
    "Parquet": ("a.parquet", lambda values, path: named(values).to_parquet(path)),
    "NetCDF": ("a.nc", as_grid),
    "MATLAB": ("a.mat", lambda values, path: io.savemat(path, {"h": values})),
}


def main() -> None:
    describe_machine()
    title = f"200 runs; {SIZES[0]:,} and {SIZES[1]:,} cells"
    heading(title, "format", "microseconds a cell", "bytes a cell")
    for name, (file, write) in WRITERS.items():
        found = []
        for cells in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, file)
                write(np.random.default_rng(0).normal(size=(200, cells // 200)).round(4), path)
                code = READ.format(
                    options={"long": ["run", "site", "value"]} if "long" in name else {}
                )
                words = subprocess.check_output([sys.executable, "-c", code, path], text=True)
                found.append([float(word) / cells for word in words.split()])
        seconds, memory = zip(*found, strict=True)
        row(
            name,
            ", ".join(f"{1e6 * x:.2f}" for x in seconds),
            ", ".join(f"{x:.0f}" for x in memory),
        )


if __name__ == "__main__":
    main()
