# Needs only Python 3.11 or later. Each target installs what it needs into .venv.

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c '$(IS_RECENT)' 2>/dev/null && echo $$python && break; done)
PORT ?= 8000
TESTS ?=
READERS ?= prices series positions markup predictor interventions
FUZZ_SECONDS ?= 600
GPU_VENV := build/gpu
# A Python that has the library's dependencies, and CuPy with its CUDA libraries, needs no install.
ifneq ($(filter gpu-check,$(MAKECMDGOALS)),)
GPU_PYTHON := $(or $(GPU_PYTHON),$(shell $(PYTHON) -c 'import cupy.cublas, sgdlm.cli, sgdlm.model' \
	2>/dev/null && echo $(PYTHON)),$(GPU_VENV)/bin/python)
endif

BIN := .venv/bin
LOCK := constraints.txt
# Setuptools has a loud notice about every editable install, which reads as a failure.
INSTALL := PYTHONWARNINGS="ignore:Editable installation" \
	$(BIN)/python -m pip install --quiet --constraint $(LOCK)
# Tests start many processes, which share the cores and should not each compile the sources.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/python -m pytest --numprocesses logical --maxprocesses 4 --dist loadfile

.PHONY: help install demo test test-slow gpu-check fuzz lint lint-js docs format lock clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile

install: .venv/.development ## Install sgdlm and the development tools into .venv

demo: .venv/.demo ## Serve real prices on http://127.0.0.1:8000 (PORT=8001 moves it)
	$(BIN)/sgdlm demo --port $(PORT)

test: .venv/.development ## Run the quick tests (TESTS=tests/model runs all of those instead)
	$(PYTEST) $(or $(TESTS),-m 'not slow')

test-slow: .venv/.development ## Run the other tests, which need PostgreSQL, Redis and Chromium
	$(PYTEST) -m slow

gpu-check: $(if $(filter $(GPU_VENV)/%,$(GPU_PYTHON)),$(GPU_VENV)/.ready) ## Check, test and time a real GPU. It fails without one
	$(GPU_PYTHON) -m sgdlm doctor --device cuda
	$(GPU_PYTHON) -m tests.cuda
	$(GPU_PYTHON) -m sgdlm benchmark --require-gpu
	$(GPU_PYTHON) -m sgdlm benchmark --require-gpu --series 400 --preset M1 --draws 2000 --days 3

fuzz: .venv/.development ## Fuzz each file reader for ten minutes (READERS=prices FUZZ_SECONDS=60)
	$(INSTALL) atheris
	for reader in $(READERS); do \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.fuzzing $$reader --seconds $(FUZZ_SECONDS) || exit; \
	done

lint: .venv/.development ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-js: ## Lint the JavaScript that .oxlintrc.json does not exempt (needs Node.js 20.19)
	npx --yes oxlint@1.99.0 --deny-warnings

docs: .venv/.development ## Build the manual in build/site, and fail on any broken link
	$(BIN)/mkdocs build

format: .venv/.development ## Mend what ruff can
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

lock: .venv/.pip ## Bring constraints.txt in line with pyproject.toml (UPGRADE=1 takes new releases)
	$(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
		--extra dask --extra demo --extra report --extra yahoo --group dev --no-annotate \
		--custom-compile-command 'make lock' $(if $(UPGRADE),--upgrade) --output-file $(LOCK)

clean: ## Remove .venv and what builds and checks leave behind
	rm -rf .venv build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

.venv/.pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed. Name it: make PYTHON=..."; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --upgrade pip
	@touch $@

# The card is asked first, so that nothing is installed on a machine without one. The lock pins the
# libraries of CUDA 13, so it is kept from the extra.
$(GPU_VENV)/.ready: pyproject.toml $(LOCK)
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed. Name it: make PYTHON=..."; exit 1; }
	@extra=$$($(PYTHON) -m tests.cuda.card_extra) && \
	echo "Installing sgdlm[$$extra] into $(GPU_VENV). The first time takes a few minutes." && \
	$(PYTHON) -m venv $(GPU_VENV) && \
	$(subst $(BIN),$(GPU_VENV)/bin,$(INSTALL)) --editable . && \
	$(GPU_VENV)/bin/python -m pip install --quiet --editable ".[$$extra]"
	@touch $@

.venv/.demo: pyproject.toml $(LOCK) | .venv/.pip
	@echo "Installing into .venv. The first time takes a minute or two."
	$(INSTALL) --editable '.[demo]'
	@touch $@

# Most of these packages' modules are never imported, and compiling them all is slow.
.venv/.development: pyproject.toml $(LOCK) | .venv/.pip
	@echo "Installing into .venv. The first time takes a few minutes."
	$(INSTALL) --no-compile --editable '.[dask,demo,report,yahoo]' --group dev
	@touch $@ .venv/.demo
