PYTHON ?= python3
SIZE ?= laptop
BIN := .venv/bin

# Where there is an NVIDIA driver, CuPy and the CUDA libraries are installed too.
DRIVER := $(shell $(PYTHON) -c 'import ctypes; ctypes.CDLL("libcuda.so.1")' 2>/dev/null && echo yes)
CUDA := $(if $(DRIVER),.venv/.cuda)
# Each test process would hold a CUDA context of some hundred megabytes.
FEW_PROCESSES := $(if $(DRIVER),--maxprocesses 4)

.PHONY: demo docs test test-oldest bench accuracy gpu-report mutants

demo: .venv/.base
	$(BIN)/tsevents demo

docs: .venv/.dev
	$(BIN)/sphinx-build -q -W -E docs site

test: docs $(CUDA)
	bash .ci/install-chromium
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	$(BIN)/pytest -q -rfEs -n auto $(FEW_PROCESSES) --dist loadfile

# Without CuPy, the tests of the CUDA back end skip.
test-oldest:
	$(PYTHON) -m venv --clear .venv/oldest
	$(PYTHON) .ci/oldest.py > .venv/oldest/bounds.txt
	.venv/oldest/bin/pip install -q --only-binary :all: -c .venv/oldest/bounds.txt -e '.[astro,climate,excel,dask]' \
		polars pytest pytest-xdist scikit-learn
	NUMBA_CACHE_DIR=.venv/oldest/cache .venv/oldest/bin/pytest -q -n auto --dist loadfile \
		--ignore tests/cuda --ignore tests/rig --ignore tests/cli/test_report.py \
		--ignore tests/test_wheel.py --ignore tests/test_benchmarks.py tests

# Outside CI: it takes a quarter of an hour.
mutants: .venv/.dev $(CUDA)
	$(BIN)/python -m tests.mutants

# host_speed counts bytes in the test rig.
bench: .venv/.bench .venv/.dev $(CUDA)
	$(BIN)/python -m benchmarks speed --size $(SIZE)

accuracy: .venv/.bench $(CUDA)
	$(BIN)/python -m benchmarks accuracy --size $(SIZE)

gpu-report: .venv/.base $(CUDA)
	$(BIN)/python -m benchmarks.gpu_report --size $(SIZE)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.cuda: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[cuda12]'
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

# Otava's own requirements would replace NumPy and SciPy, and its search needs none of the rest.
.venv/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[astro,climate,dask,bench]'
	$(BIN)/pip install -q --no-deps apache-otava
	touch $@
