PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OPTIONAL := configs/smoke.yaml $(wildcard configs/signs_*.yaml configs/*_mc_fmca.yaml)
# Two experiments run at a time. Those that are long to compute keep the cores busy while `compression` compiles.
FIRST := $(patsubst %,configs/%.yaml,d3_mc compression d2_mc samplers d1_mc)
EXPERIMENTS := $(FIRST) $(filter-out $(FIRST) $(OPTIONAL),$(sort $(wildcard configs/*.yaml)))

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
