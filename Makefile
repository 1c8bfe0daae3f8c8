# Each target makes .venv and installs what it needs. It takes Python 3.11 or newer.
#
#   make run ARGS="--plot tour.png"    solve the example
#   make quick                         the tests that are not marked slow
#   make test ARGS="-m cuda"           all tests; they compile C++, so they need g++
#   make lint                          ruff, mypy and the layers of imports
#   make docs                          write the generated pages under docs/reference
#   make bench                         the benchmark against other libraries

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for each in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$each -c '$(IS_RECENT)' 2>/dev/null && echo $$each && break; done)
# Where there is a GPU, run and bench get CuPy. CUDA=cuda13 picks that, and CUDA= neither.
CUDA ?= $(shell nvidia-smi -L >/dev/null 2>&1 && echo cuda12)
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadgroup

.PHONY: run quick test lint docs bench
# Two copies of pip must not write to one environment at once.
.NOTPARALLEL:

run: .venv/has-core $(CUDA:%=.venv/has-%)
	$(BIN)/gpuga solve examples/galaxy1000.tsp --seed 1 $(ARGS)

quick: .venv/has-test
	$(PYTEST) -m "not slow" $(ARGS)

test: .venv/has-test .venv/nvrtc13
	GPUGA_NVRTC_13=$(CURDIR)/.venv/nvrtc13 $(PYTEST) $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/has-core
	$(BIN)/python docs/generate.py

# With no GPU, the kernels are still counted, by the tests' emulator.
bench: .venv/has-bench .venv/has-$(or $(CUDA),test)
	$(BIN)/python -m bench $(ARGS)

# pip comes last into a new environment, so one that was left half made is made again.
$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "gpuga needs Python 3.11 or newer: set PYTHON to it." >&2; exit 1; }
	$(PYTHON) -m venv .venv

# The tests also compile with CUDA 13. It gets its own folder, where CuPy for CUDA 12 cannot find it.
.venv/nvrtc13: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --target $@ "nvidia-cuda-nvrtc==13.*"

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
