"""`lsig inspect`."""

from argparse import Namespace
from pathlib import Path

from lsig import progress
from lsig.cli.arguments import check_more_files
from lsig.errors import InputError
from lsig.options import stated
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table
from lsig.report.inspection import inspect_files


def inspect(options: Namespace) -> None:
    """Print what `lsig design` would read, and the command to start from."""
    if Path(options.source).suffix.lower() == ".py":
        raise InputError(f"{options.source} is a Python model, and lsig inspect is for tables.")
    check_more_files(options)
    reading = stated(vars(options), ReadOptions)
    with progress.showing():
        table = read_table(
            options.source,
            ReadOptions(**reading),
            targets=options.target,
            quantities=options.quantities,
            more_files=options.more_files,
        )
    flags = reading | {"quantities": options.quantities, "target": options.target or None}
    flags = {name: value for name, value in flags.items() if value is not None}
    print(inspect_files(table, [options.source, *options.more_files], flags))
