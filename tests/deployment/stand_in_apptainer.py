"""Answers Snakemake as Apptainer would, so that a test can spoil an image without building one.

Its "image" is a JSON file whose `packages` are folders, which come ahead of this Python's.
"""

import json
import os
import sys
from pathlib import Path

if "--version" in sys.argv:
    print("apptainer version 1.3.0")
    sys.exit()

words = sys.argv[sys.argv.index("exec") + 1 :]
binds = []
while words[0] in ("--home", "--bind"):
    for bind in words[1].split(","):
        source, _, target = bind.partition(":")
        binds.append((os.path.abspath(source), target or source))
    del words[:2]
name, *command = words
with open("calls", "a") as calls:
    print(name, *command, file=calls)
if not Path(name).exists():
    sys.exit(f"FATAL: could not open image {name}")
image = json.loads(Path(name).read_text())
os.environ["APPTAINER_CONTAINER"] = os.path.abspath(name)

# Apptainer passes the host's variables on, whether or not the folders that they name are bound.
inherited = os.environ.get("PYTHONPATH", "")
visible = [
    folder
    for folder in inherited.split(os.pathsep)
    if any(source == target and Path(folder).is_relative_to(source) for source, target in binds)
]
os.environ["PYTHONPATH"] = os.pathsep.join(visible + image["packages"])
os.execvp(command[0], command)
