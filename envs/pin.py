"""Rewrite the pinned requirements and the conda environment from pyproject.toml, with uv."""

import subprocess
from pathlib import Path

ENVS = Path(__file__).parent
NOTICE = "# Written by `make pins` from pyproject.toml.\n"
CONDA = """name: lsig
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def resolve(*options: str) -> list[str]:
    command = ["uv", "pip", "compile", "pyproject.toml", "--universal", "--python-version", "3.11"]
    command += ["--no-header", "--no-annotate", "--quiet", "--extra", "slurm", *options]
    return subprocess.check_output(command, cwd=ENVS.parent, text=True).splitlines()


if __name__ == "__main__":
    runtime = resolve()
    (ENVS / "requirements.txt").write_text(NOTICE + "".join(f"{pin}\n" for pin in runtime))
    (ENVS / "environment.yaml").write_text(
        NOTICE + CONDA + "".join(f"      - {pin}\n" for pin in runtime)
    )
    everything = resolve("--extra", "dev", "--constraint", "envs/requirements.txt")
    tools = [pin for pin in everything if pin not in runtime]
    (ENVS / "requirements-dev.txt").write_text(NOTICE + "".join(f"{pin}\n" for pin in tools))
