PYTHON ?= python3
CORES ?= all
VENV := .venv
READY := $(VENV)/.ready
MINIMUMS := $(VENV)/minimums
CHECK_PYTHON = $(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("lsig needs Python 3.11 or later: make PYTHON=python3.11")'
TWO_WORKERS := --numprocesses 2 --dist loadfile --no-loadscope-reorder
ELSEWHERE := slurm or container or conda or wheel or exhaustive
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: study env env-minimums report test lint test-slow test-reruns test-crossing test-minimums test-wheel test-slurm test-container test-conda pins

study: $(READY)
	$(VENV)/bin/snakemake --cores $(CORES)

env: $(READY)

env-minimums: $(MINIMUMS)/.ready

report: study
	$(VENV)/bin/snakemake --report results/report.html

test: $(READY)
	$(VENV)/bin/pytest $(TWO_WORKERS) -m 'not (slow or $(ELSEWHERE))'

test-slow test-reruns: $(READY)
	$(VENV)/bin/pytest $(TWO_WORKERS) -m 'slow and not ($(ELSEWHERE))'

test-crossing: $(READY)
	$(VENV)/bin/pytest --numprocesses auto -m '' tests/toolkit/library/test_crossing.py

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/snakefmt --check Snakefile workflow
	$(VENV)/bin/snakemake --lint

# The quick tests, with the oldest version of each dependency. TESTS narrows them.
test-minimums: $(MINIMUMS)/.ready
	$(MINIMUMS)/bin/pytest $(TWO_WORKERS) -m 'not (slow or $(ELSEWHERE))' $(TESTS)

test-wheel test-container test-conda: test-%: $(READY)
	$(VENV)/bin/pytest -m $* -s

test-slurm: $(READY)
	tests/deployment/with_slurm.sh $(VENV)/bin/pytest -m slurm -s

# Needs uv. Resolves for every platform and Python from 3.11, and rewrites envs/.
pins:
	$(PYTHON) envs/pin.py

$(READY): pyproject.toml envs/requirements.txt envs/requirements-dev.txt
	@$(CHECK_PYTHON)
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet -r envs/requirements.txt -r envs/requirements-dev.txt
	$(VENV)/bin/python -m pip install --quiet --no-deps --editable .
	$(VENV)/bin/python -m compileall -q workflow/lib $(wildcard src)
	touch $@

$(MINIMUMS)/.ready: pyproject.toml envs/minimums.py envs/requirements.txt envs/requirements-dev.txt
	@$(CHECK_PYTHON)
	$(PYTHON) -m venv --clear $(MINIMUMS)
	$(MINIMUMS)/bin/python envs/minimums.py >$(MINIMUMS)/lowest.txt
	$(MINIMUMS)/bin/python envs/minimums.py --constraints >$(MINIMUMS)/indirect.txt
	$(MINIMUMS)/bin/python -m pip install --quiet --no-compile -r $(MINIMUMS)/lowest.txt \
		-c $(MINIMUMS)/indirect.txt -c envs/requirements-dev.txt hypothesis pytest pytest-xdist
	$(MINIMUMS)/bin/python -m pip install --quiet --no-deps --editable .
	touch $@
