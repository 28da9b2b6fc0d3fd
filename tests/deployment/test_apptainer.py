import re
import sys

from studies import ENVIRONMENT, command, run, small_study


def test_the_container_setting_reaches_apptainer(tmp_path):
    mock = tmp_path / "bin/apptainer"
    mock.parent.mkdir()
    mock.write_text(
        f"""#!{sys.executable}
import os, sys
if "--version" in sys.argv:
    print("apptainer version 1.3.0")
else:
    print(*sys.argv, file=open("calls", "a"))
    words = sys.argv[sys.argv.index("lsig.sif") + 1 :]
    os.execvp(words[0], words)
"""
    )
    mock.chmod(0o755)
    (mock.parent / "singularity").symlink_to(mock)
    (small_study(tmp_path, container="lsig.sif") / "lsig.sif").touch()
    environment = ENVIRONMENT | {"PATH": f"{mock.parent}:{ENVIRONMENT['PATH']}"}
    target = "results/decay/work/designs/random/0.npz"
    run(command(target, "--cores", "1", "--sdm", "apptainer"), tmp_path, environment=environment)
    assert re.search("exec .*lsig.sif .*select_design.py", (tmp_path / "calls").read_text())
