PYTHON ?= python3
CORES ?= all
VENV := .venv
READY := $(VENV)/.ready
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: study env report test lint test-wheel test-slurm test-container pins

study: $(READY)
	$(VENV)/bin/snakemake --cores $(CORES)

env: $(READY)

report: study
	$(VENV)/bin/snakemake --report results/report.html

test: $(READY)
	$(VENV)/bin/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/snakefmt --check Snakefile workflow
	$(VENV)/bin/snakemake --lint

test-wheel test-container: test-%: $(READY)
	$(VENV)/bin/pytest -m $* -s

test-slurm: $(READY)
	tests/deployment/with_slurm.sh $(VENV)/bin/pytest -m slurm -s

# Needs uv. Resolves for every platform and Python from 3.11, and rewrites envs/.
pins:
	$(PYTHON) envs/pin.py

$(READY): pyproject.toml envs/requirements.txt envs/requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("lsig needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet -r envs/requirements.txt -r envs/requirements-dev.txt
	$(VENV)/bin/python -m pip install --quiet --no-deps --editable .
	touch $@
