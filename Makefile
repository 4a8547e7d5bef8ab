PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder
SLOW_FOLDERS := tests/app/hosting tests/benchmarks tests/browser

.PHONY: run quick test image-test lint

run: .venv/.run
	$(BIN)/subfunnel serve --open $(ARGS)

quick: .venv/.dev
	$(PYTEST) -m "not slow" $(addprefix --ignore=,$(SLOW_FOLDERS)) $(ARGS)

test: .venv/.dev
	$(PYTEST) $(ARGS)

image-test: .venv/.dev
	$(BIN)/python -m pytest -o faulthandler_timeout=0 tests/app/hosting/image.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 15) and "subfunnel needs Python 3.15 or later. Name one: make PYTHON=python3.15")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt engine/version.py | $(BIN)/pip
	$(INSTALL) -e .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt engine/version.py | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/.run
