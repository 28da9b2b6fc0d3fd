"""`lsig run`: the only part of the package that knows of Snakemake."""

import os
import sys
from pathlib import Path

from lsig_core.study.schema import check_syntax

PACKAGE = Path(__file__).resolve().parents[1]


def workflow_root() -> Path:
    """Return the folder with the Snakefile: inside an installed wheel, or the checkout."""
    bundled = PACKAGE / "bundle"
    return bundled if bundled.is_dir() else PACKAGE.parents[1]


def snakemake_command(arguments: list[str]) -> list[str]:
    """Return Snakemake's command line, which finds the shipped configs from any folder."""
    root = workflow_root()

    def shipped(word: str) -> str:
        known = word.startswith(("config/", "workflow/profiles/"))
        missing = known and not Path(word).exists() and (root / word).exists()
        return str(root / word) if missing else word

    snakefile = ["--snakefile", str(root / "Snakefile")]
    return [sys.executable, "-m", "snakemake", *snakefile, *map(shipped, arguments)]


def launch(arguments: list[str]) -> int:
    """Become Snakemake, so that signals reach it directly."""
    for word in arguments:
        if word.endswith((".yaml", ".yml")) and Path(word).is_file():
            check_syntax(word)
    # Jobs must find this environment's Python even if it was never activated.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    os.execv(sys.executable, snakemake_command(arguments))
