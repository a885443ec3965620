PYTHON ?= python3
BIN := .venv/bin
# uv installs in seconds what takes pip minutes, but it is not required.
UV_INSTALL := uv pip install --compile-bytecode --python $(BIN)/python
INSTALL := $(if $(shell command -v uv),$(UV_INSTALL),$(BIN)/pip install)

.PHONY: install demo test lint wheel-check references pins

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/epiforecast demo

test: lint .venv/duckdb-1
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Analysts' tools lag behind, so a test opens the published database with the oldest 1.x client.
# That has no wheel for Python 3.13, where a later 1.x stands in.
.venv/duckdb-1: | install
	$(INSTALL) --quiet --no-deps --only-binary :all: --target $@ \
		'duckdb==1.0.0; python_version < "3.13"' 'duckdb<2; python_version >= "3.13"'

# The wheel, installed outside the checkout, must run the demo with nothing but what it holds.
wheel-check:
	.ci/check-wheel

references: install
	$(BIN)/python docs/references.py

pins:
	uv pip compile --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file constraints.txt
