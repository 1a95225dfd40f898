PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: run ui test lint dictionary benchmark-setup

run: .venv/installed
	$(BIN)/harm run

ui: .venv/installed
	$(BIN)/harm ui

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile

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
