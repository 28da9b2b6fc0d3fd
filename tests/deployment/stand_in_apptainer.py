"""Answers Snakemake as Apptainer would. Its "image" is a JSON file with one of these keys:

packages: folders that stand for the image's own, ahead of this Python's;
container: a Buildah container, where only what is bound can be seen.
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
    source, _, target = words[1].partition(":")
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
if "container" in image:
    kept = [key for key in os.environ if key.startswith(("OPENBLAS", "PYTHONPATH", "APPTAINER"))]
    options = [f"--env={key}={os.environ[key]}" for key in kept]
    options += [f"--volume={source}:{target}" for source, target in binds]
    options += ["--isolation=chroot", f"--workingdir={os.getcwd()}"]
    command = ["buildah", "run", *options, image["container"], *command]
else:
    visible = [
        folder
        for folder in inherited.split(os.pathsep)
        if any(source == target and Path(folder).is_relative_to(source) for source, target in binds)
    ]
    os.environ["PYTHONPATH"] = os.pathsep.join(visible + image["packages"])
os.execvp(command[0], command)
