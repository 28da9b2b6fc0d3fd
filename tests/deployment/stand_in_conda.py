"""Answers Snakemake as conda would. An environment borrows this Python's packages, but not lsig."""

import json
import site
import sys
import venv
from pathlib import Path

words = sys.argv[1:]
if words == ["--version"]:
    print("conda 25.1.0")
elif words[0] == "info":
    print(json.dumps({"conda_prefix": str(Path(sys.argv[0]).parents[1]), "platform": "linux-64"}))
elif words[0] == "config":
    print(json.dumps({"get": {"channel_priority": "strict"}}))
elif words[:2] == ["env", "create"]:
    prefix = Path(words[words.index("--prefix") + 1])
    venv.create(prefix, symlinks=True)
    (packages,) = prefix.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
elif words[0] != "clean":
    sys.exit(f"not a command that this stand-in knows: {words}")
