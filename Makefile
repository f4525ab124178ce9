PYTHON ?= python3
BIN := .venv/bin
# The tests fill the cores already, and BLAS's own threads would wait on each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2

.PHONY: demo test test-slow lint

demo: .venv/installed
	$(BIN)/seqreg demo

test: .venv/tools
	$(PYTEST) -m "not slow"

# Real clusters, killed processes, S3 and the longest checks of the sampler.
test-slow: .venv/tools
	$(PYTEST) -m slow

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: run make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/tools: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
