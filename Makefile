PYTHON ?= python3
SIZE ?= laptop
BIN := .venv/bin

.PHONY: demo test bench accuracy

demo: .venv/.base
	$(BIN)/tsevents demo

test: .venv/.dev
	bash .ci/install-chromium
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -rfEs -n auto --dist loadfile

bench: .venv/.bench
	$(BIN)/python -m benchmarks speed --size $(SIZE)

accuracy: .venv/.bench
	$(BIN)/python -m benchmarks accuracy --size $(SIZE)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

.venv/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[astro,climate,dask,bench]'
	touch $@
