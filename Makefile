# Needs only Python >= 3.11 and make; everything else is installed into .venv.
PYTHON ?= python3
STUDY ?= config/config.yaml
BIN := .venv/bin
UV_VERSION := 0.13.15
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: run test test-slow lowest lint bench install lock generated

run: .venv/.run
	$(BIN)/beamstat run "$(STUDY)"

install: .venv/.run

test: .venv/.dev
	$(BIN)/python -m pytest -n auto --dist loadfile -m "not slow"

# The checks that launch the workflow many times, or that take long for another reason.
test-slow: .venv/.dev
	$(BIN)/python -m pytest -n auto --dist loadfile -m slow

# Runs a study through to its bundle with the oldest versions that pyproject.toml allows.
lowest: .venv/.uv
	UV=$(BIN)/uv PYTHON=$(BIN)/python bash .ci/lowest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint
	$(BIN)/snakemake --lint --configfile config/tiles.yaml --config "simulation={parts: 2}"
	$(BIN)/snakemake --lint --configfile config/panel.yaml

bench: .venv/.bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/signoff.py
	$(BIN)/python benchmarks/release.py
	$(BIN)/python benchmarks/budgets.py
	$(BIN)/python benchmarks/fitting.py
	$(BIN)/python benchmarks/choice.py

# Pins the dependencies of pyproject.toml; `make lock UPGRADE=--upgrade` takes newer ones.
lock: .venv/.uv
	$(COMPILE) $(UPGRADE) --group dev --group bench -o envs/bench.lock
	$(COMPILE) --group dev -c envs/bench.lock -o envs/dev.lock
	$(COMPILE) -c envs/bench.lock -o envs/run.lock

# Rewrites the JSON schema, the references of keys and functions, and the picture of the structures.
generated: .venv/.run
	$(BIN)/python -m beamstat.study.reference
	$(BIN)/python docs/generate.py

.venv/.uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "beamstat needs Python 3.11 or newer: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv==$(UV_VERSION)
	touch $@

.venv/.run .venv/.dev .venv/.bench: .venv/.%: envs/%.lock pyproject.toml .venv/.uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r $< --editable .
	$(BIN)/python -m compileall -q src
	touch $@
