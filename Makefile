PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: run ui test check lint kernels dictionary benchmark-setup

run: .venv/installed
	$(BIN)/harm run

ui: .venv/installed
	$(BIN)/harm ui

# The tests of the daemon mostly wait for its clock, so there are more processes than cores.
test: .venv/installed-dev
	$(MAKE) --jobs 2 lint kernels
	$(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder

check: .venv/installed-dev
	$(MAKE) --jobs 2 lint kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow"

# Compiled once here, and not by each test process at the same time.
kernels: .venv/installed
	$(BIN)/python -m compileall -q harm_pipeline data_contracts
	$(BIN)/python -m tests.support.warm_up

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

dictionary: .venv/installed
	$(BIN)/python -m harm_pipeline.warehouse.dictionary > docs/tables.md

benchmark-setup: .venv/installed
	$(INSTALL) ".[benchmarks]"

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) ".[dev]"
	touch $@
