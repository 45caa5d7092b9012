PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OPTIONAL := configs/smoke.yaml $(wildcard configs/signs_*.yaml configs/*_mc_fmca.yaml)
# The longest to compute comes first, and keeps the cores busy beside the longest to compile.
EXPERIMENTS := configs/d3_mc.yaml configs/compression.yaml $(filter-out $(OPTIONAL),$(sort $(wildcard configs/*.yaml)))

.PHONY: install reproduce-figures test lint benchmark

install: $(VENV)/installed

reproduce-figures: $(VENV)/installed
	@$(BIN)/samplet run --quiet $(EXPERIMENTS)
	@$(BIN)/samplet report --check

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/mypy

benchmark: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
