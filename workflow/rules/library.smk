# Find the library, for this process and for every job.

import os
import shlex
import sys
from pathlib import Path

# The library beside the workflow comes before any installed copy, here and in every job.
ROOT = Path(str(workflow.current_basedir)).parent.parent
LIBRARY = ROOT.joinpath("workflow", "lib")
if LIBRARY.is_dir():
    sys.path.insert(0, str(LIBRARY))
    inherited = filter(None, [os.environ.get("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join([str(LIBRARY), *inherited]))

# Snakemake starts scripts with this path unquoted, so one with spaces goes through PATH.
if shlex.quote(sys.executable) != sys.executable:
    python_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([python_folder, *os.get_exec_path()]))
