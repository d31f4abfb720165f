# `make` builds the assessments of config/config.yaml. It needs only Python 3.11 or later.
PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
READY := .venv/.installed
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: all setup test lint bench pins clean

all: $(READY)
	$(BIN)/snakemake --cores $(CORES)

setup: $(READY)

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(TESTS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile rules workflow/project/Snakefile
	$(BIN)/snakemake --lint

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(BENCH)

# Needs uv. The pins hold for every platform and every Python that is supported.
pins:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file envs/requirements.txt

clean:
	rm -rf results logs .snakemake .cache

$(READY): pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "crabsafe needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q src
	touch $@
