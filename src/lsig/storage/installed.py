"""Which files are a user's own, and which belong to installed software."""

import sysconfig
from functools import cache
from pathlib import Path

import lsig_core

PACKAGES = Path(__file__).resolve().parents[1], Path(lsig_core.__file__).resolve().parent


def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python, to an installed package, or to lsig."""
    packaged = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(packaged) or any(map(path.resolve().is_relative_to, _installed_folders()))


@cache
def _installed_folders() -> list[Path]:
    python = (Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "scripts"))
    return [*PACKAGES, *python]
