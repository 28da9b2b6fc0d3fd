"""Running as a user who has no name and no home folder, as in many containers."""

import getpass
import os
import tempfile
from pathlib import Path


def provide_home() -> None:
    """Set a user name and a home folder if they are missing, for Snakemake and matplotlib."""
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = str(os.getuid())
    if os.name != "posix" or os.access(os.path.expanduser("~"), os.W_OK):
        return
    home = Path(tempfile.gettempdir(), f"lsig-home-{os.getuid()}")
    home.mkdir(mode=0o700, exist_ok=True)
    # On a shared machine, someone else may have taken the name.
    ours = home.lstat().st_uid == os.getuid()
    os.environ["HOME"] = str(home) if ours else tempfile.mkdtemp(prefix="lsig-home-")
