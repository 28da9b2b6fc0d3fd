"""Putting a stand-in for a tool on the path."""

import sys
from pathlib import Path

from studies import ENVIRONMENT


def with_stand_in(tool, folder, environment=ENVIRONMENT):
    """An environment in which "apptainer" or "conda" is the stand-in beside this file."""
    program = folder / "bin" / tool
    program.parent.mkdir(parents=True, exist_ok=True)
    source = Path(__file__).with_name(f"stand_in_{tool}.py").read_text()
    program.write_text(f"#!{sys.executable}\n{source}")
    program.chmod(0o755)
    if tool == "apptainer":
        program.with_name("singularity").symlink_to(program)
    else:
        program.with_name("activate").write_text('export PATH="$1/bin:$PATH"\n')
    return environment | {"PATH": f"{program.parent}:{environment['PATH']}"}
