PYTHON ?= python3
BIN := .venv/bin
# uv is much faster than pip, but it is not required.
UV_INSTALL := uv pip install --compile-bytecode --python $(BIN)/python
INSTALL := $(if $(shell command -v uv),$(UV_INSTALL),$(BIN)/pip install)

.PHONY: install demo test quick lint wheel-check references pins

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/epiforecast demo

test: lint .venv/duckdb-1
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# A part of the tests of every layer, in about two minutes. tests/quick.py chooses them.
quick: install
	$(BIN)/pytest --quick --numprocesses 2 --dist loadfile --no-loadscope-reorder --durations 5

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Analysts' tools use older versions, so a test opens the published database with DuckDB 1.0.
# Version 1.0 has no wheel for Python 3.13, so a later 1.x is used there.
.venv/duckdb-1: | install
	$(INSTALL) --quiet --no-deps --only-binary :all: --target $@ \
		'duckdb==1.0.0; python_version < "3.13"' 'duckdb<2; python_version >= "3.13"'

# Installs the wheel outside the checkout and runs the demo, to find files that the wheel lacks.
wheel-check:
	.ci/check-wheel

references: install
	$(BIN)/python docs/references.py

pins:
	uv pip compile --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file constraints.txt
