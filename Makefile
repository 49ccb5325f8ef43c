PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint

demo: $(VENV)/.run
	$(BIN)/pp-robust clear six_bus --verify

test: $(VENV)/.develop
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto

test-long: $(VENV)/.develop
	OMP_NUM_THREADS=1 PP_ROBUST_TEST_EFFORT=5 $(BIN)/pytest -q -n auto

lint: $(VENV)/.develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.develop: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[test,lint]"
	touch $@
