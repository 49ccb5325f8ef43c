PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST ?= .venv-oldest
WORKERS ?= auto

# Modules are compiled at their first import, not at installation. Without that cache, each process
# of a test would compile pandas again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-oldest lint docs pictures

demo: $(VENV)/.run
	$(BIN)/pp-robust clear six_bus --verify

test: $(VENV)/.develop
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -rs -n $(WORKERS)

test-long: $(VENV)/.develop
	OMP_NUM_THREADS=1 PP_ROBUST_TEST_EFFORT=5 $(BIN)/pytest -q -n $(WORKERS)

test-oldest: $(OLDEST)/.develop
	OMP_NUM_THREADS=1 $(OLDEST)/bin/pytest -q -n $(WORKERS)

lint: $(VENV)/.develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.develop
	$(BIN)/mkdocs build --strict

pictures: $(VENV)/.develop
	$(BIN)/python -m manual.pictures

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.develop: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e ".[test,lint,docs]"
	touch $@

$(OLDEST)/.develop: pyproject.toml tests/support/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m tests.support.oldest > $(OLDEST)/oldest.txt
	$(OLDEST)/bin/pip install -q -r $(OLDEST)/oldest.txt -e ".[test]"
	touch $@
