PYTHON ?= python3
BIN := .venv/bin
DATA ?= ../shared/data
# The tests fill the cores already, and BLAS's own threads would wait on each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2
LOWEST := tests/readers/test_table_kinds.py tests/readers/test_conventions.py tests/readers/test_datasets.py \
	tests/cluster/test_checks.py tests/store/test_power_cuts.py tests/test_summaries.py tests/test_posterior.py

.PHONY: accuracy demo docs test test-slow test-long test-lowest lint

demo: .venv/installed
	$(BIN)/seqreg demo

test: .venv/tools
	$(PYTEST) -m "not slow and not long"

# Real clusters, killed processes, S3, whole commands and the longer checks of the sampler.
test-slow: .venv/tools
	$(PYTEST) -m slow

# Calibrations that take half an hour each.
test-long: .venv/tools
	$(PYTEST) -m long

# A short run of the tests, with the lowest version that we allow of each dependency.
test-lowest: .venv/tools
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct --editable . 'pytest>=8' 'pytest-xdist>=3.5'
	OPENBLAS_NUM_THREADS=1 .venv/lowest/bin/pytest -q -n 2 -m "not slow" -W default $(LOWEST)

# Every figure of docs/accuracy.md, or those of some SECTIONS, into results/accuracy/. It takes hours.
accuracy: .venv/tools
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python workflows/measure.py $(SECTIONS) --data "$(DATA)"

# The manual and the API reference, in site/. A broken link fails it.
docs: .venv/tools
	$(BIN)/mkdocs build

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: run make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q seqreg_dask
	touch $@

.venv/tools: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
