# Find the library, for this process and for every job.

import os
import shlex
import sys
from pathlib import Path

from snakemake.sourcecache import LocalGitFile, LocalSourceFile

PYTHON = sys.executable
SOURCE = workflow.current_basedir
IS_REMOTE = not isinstance(SOURCE, LocalSourceFile)

# From a git+file: source, Snakemake 9.27 fails on any job that waits for another, as it joins a
# script's path without first making it text.
if isinstance(SOURCE, LocalGitFile):
    join_text = LocalGitFile.join
    LocalGitFile.join = lambda source, path: join_text(source, str(path))

# The library beside the workflow comes before any installed copy, here and in every job.
ROOT = Path(str(SOURCE)).parent.parent
LIBRARY = ROOT.joinpath("workflow", "lib")
if not IS_REMOTE and LIBRARY.is_dir():
    sys.path.insert(0, str(LIBRARY))
    inherited = filter(None, [os.environ.get("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join([str(LIBRARY), *inherited]))

# Snakemake starts scripts with this path unquoted, so one with spaces goes through PATH.
if shlex.quote(sys.executable) != sys.executable:
    python_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([python_folder, *os.get_exec_path()]))
