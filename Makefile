# Each target makes its own environment in $(VENV), with $(PYTHON), which must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests take a process for each core, so each of those keeps to one thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist worksteal

.PHONY: demo test test-slow test-lowest lint docs notebooks

demo: $(VENV)/.package
	$(BIN)/evbayes fit evbayes/datasets/portpirie.csv --column sea_level --units m --prior gml \
		--periods 10,100,1000 --seed 1 --report portpirie.html

test: $(VENV)/.dev
	$(PYTEST) -m "not slow" $(TESTS)

test-slow: $(VENV)/.dev
	$(PYTEST) -m slow $(TESTS)

# The lowest versions that pyproject.toml allows, beside each generation of PyMC.
PYTHON311 ?= python3.11
PYTHON312 ?= python3.12
test-lowest: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet uv
	set -e; for pair in "$(PYTHON311) pymc<6" "$(PYTHON312) pymc>=6"; do \
		set -- $$pair; \
		$(BIN)/uv venv --quiet --clear --no-python-downloads --python $$1 .venv-lowest; \
		$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
			--editable ".[grid]" "$$2"; \
		.venv-lowest/bin/python -m tests.lowest; \
	done

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: $(VENV)/.docs
	rm -rf docs/generated
	$(BIN)/python -m sphinx --quiet --fail-on-warning --keep-going --fresh-env docs build/manual

notebooks: $(VENV)/.dev
	$(BIN)/python notebooks/run.py
	$(BIN)/python docs/run_examples.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.package

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ $(VENV)/.package
