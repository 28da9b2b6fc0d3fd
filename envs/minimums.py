"""Print the oldest environment that pyproject.toml allows, for pip. Needs only Python."""

import re
import sys
import tomllib
from pathlib import Path

ENVS = Path(__file__).parent


def name(requirement: str) -> str:
    return re.sub(r"[_.]", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def lowest(requirement: str) -> str:
    if ">=" not in requirement:
        sys.exit(f"pyproject.toml: give {requirement!r} a minimum, with >=.")
    return requirement.replace(">=", "==", 1)


if __name__ == "__main__":
    project = tomllib.loads((ENVS.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    if sys.argv[1:] == ["--constraints"]:
        # Indirect dependencies keep their pins, so that a new release cannot change the result.
        direct = set(map(name, project["dependencies"]))
        pins = (ENVS / "requirements.txt").read_text(encoding="utf-8").splitlines()
        print(*(pin for pin in pins if name(pin) not in direct), sep="\n")
    else:
        print(*map(lowest, project["dependencies"]), sep="\n")
