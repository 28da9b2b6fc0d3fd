"""Rewrite the pinned requirements and the conda environment from pyproject.toml, with uv."""

import subprocess
from pathlib import Path

ENVS = Path(__file__).parent
NOTICE = "# Written by `make pins` from pyproject.toml.\n"
EXTRAS = ("slurm", "netcdf", "parquet", "matlab")
CONDA = """name: lsig
# Without "nodefaults", which conda 26.7 takes for a channel and fails to fetch.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def resolve(*options: str) -> list[str]:
    command = ["uv", "pip", "compile", "pyproject.toml", "--universal", "--python-version", "3.11"]
    command += ["--no-header", "--no-annotate", "--quiet", *options]
    command += [word for extra in EXTRAS for word in ("--extra", extra)]
    return subprocess.check_output(command, cwd=ENVS.parent, text=True).splitlines()


def kept_in(name: str) -> list[str]:
    return ["--constraint", f"envs/{name}"] * (ENVS / name).exists()


if __name__ == "__main__":
    # Pins that still hold stay as they are; delete the file to take the newest of all.
    runtime = resolve(*kept_in("requirements.txt"))
    (ENVS / "requirements.txt").write_text(NOTICE + "".join(f"{pin}\n" for pin in runtime))
    (ENVS / "environment.yaml").write_text(
        NOTICE + CONDA + "".join(f"      - {pin}\n" for pin in runtime)
    )
    kept = [*kept_in("requirements.txt"), *kept_in("requirements-dev.txt")]
    everything = resolve("--extra", "dev", "--extra", "recipes", *kept)
    tools = [pin for pin in everything if pin not in runtime]
    (ENVS / "requirements-dev.txt").write_text(NOTICE + "".join(f"{pin}\n" for pin in tools))
