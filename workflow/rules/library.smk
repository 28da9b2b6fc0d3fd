# Find the library, for this process and for every job.

import os
import shlex
import sys
from pathlib import Path

PYTHON = sys.executable

# Snakemake's documented features do not tell where a module's files came from, nor whether this
# process plans the run or is a cluster job that parses the workflow again.
SOURCE = str(workflow.current_basedir)
IS_PLANNER = workflow.is_main_process
IS_REMOTE = not os.path.isabs(SOURCE)

# Workaround for a bug of Snakemake 9.27 with git+file: sources. It joins a script's path without
# first converting it to text, which fails for every job that waits for another.
if SOURCE.startswith("git+file:"):
    from snakemake.sourcecache import LocalGitFile

    join_text = LocalGitFile.join
    LocalGitFile.join = lambda source, path: join_text(source, str(path))

# Workaround for a bug of Snakemake 9.27 with a Python whose path needs quoting. It starts scripts
# with that path unquoted, so they are made to find this Python through PATH.
if shlex.quote(sys.executable) != sys.executable:
    python_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([python_folder, *os.get_exec_path()]))

# The library beside the workflow comes before any installed copy, here and in every job.
ROOT = Path(SOURCE).parent.parent
LIBRARY = ROOT.joinpath("workflow", "lib")
if not IS_REMOTE and LIBRARY.is_dir():
    sys.path.insert(0, str(LIBRARY))
    inherited = filter(None, [os.environ.get("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join([str(LIBRARY), *inherited]))

# By default glibc returns each estimate's few megabytes to the system, and faults them in again
# for the next. Jobs inherit these thresholds, which make it keep them (see `man mallopt`).
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**27))
