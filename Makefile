PYTHON ?= python3
VENV ?= .venv
# The versions to install. `make PINS=` takes the newest ones instead.
PINS ?= constraints.txt
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed$(if $(PINS),,-unpinned)
OPTIONAL := configs/smoke.yaml $(wildcard configs/signs_*.yaml configs/*_mc_fmca.yaml)
# Two experiments run at a time. Those that are long to compute keep the cores busy while `compression` compiles.
FIRST := $(patsubst %,configs/%.yaml,d3_mc compression d2_mc samplers d1_mc)
EXPERIMENTS := $(FIRST) $(filter-out $(FIRST) $(OPTIONAL),$(sort $(wildcard configs/*.yaml)))

.PHONY: install install-dev reproduce-figures test lint benchmark pins

install: $(INSTALLED)

install-dev: $(INSTALLED)-dev

reproduce-figures: $(INSTALLED)
	@$(BIN)/samplet run --quiet $(EXPERIMENTS)
	@$(BIN)/samplet report --check

test: $(INSTALLED)-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(INSTALLED)-dev
	$(BIN)/python -m benchmarks

# Write constraints.txt again with the newest versions, those of the build tools included. Only this needs uv.
pins:
	printf 'hatchling\neditables\n' | uv pip compile pyproject.toml - --extra dev --universal --python-version 3.11 \
		--upgrade --quiet --no-annotate --custom-compile-command 'make pins' --output-file constraints.txt

# Python compiles the modules that it imports, once. That is far quicker than pip's compiling all of them.
unexport PYTHONDONTWRITEBYTECODE
PIP_INSTALL := $(BIN)/python -m pip install --quiet --no-compile
ifeq ($(PINS),)
PIP_INSTALL += --upgrade --upgrade-strategy eager
else
# As variables, the pins reach the build tools too: the first in older versions of pip, the second in newer ones.
PIP_INSTALL := PIP_CONSTRAINT=$(PINS) PIP_BUILD_CONSTRAINT=$(PINS) $(PIP_INSTALL)
endif
IS_NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
IS_USABLE := $(BIN)/python $(IS_NEW_ENOUGH) 2> /dev/null

# A usable environment is kept, with whatever else it holds. A new one goes again if installing into it fails.
$(INSTALLED): pyproject.toml $(PINS)
	@rm -f $(addprefix $(VENV)/installed,-dev -unpinned -unpinned-dev) $(VENV)/installed
	@echo "Installing into $(VENV)"
	@if $(IS_USABLE); then \
		{ test -x $(BIN)/pip || $(BIN)/python -m ensurepip --default-pip; } && $(PIP_INSTALL) --editable .; \
	elif ! $(PYTHON) $(IS_NEW_ENOUGH); then \
		echo "$(PYTHON) is not Python 3.11 or later; name one, as in: make PYTHON=python3.11" >&2; exit 1; \
	elif test ! -e $(VENV)/pyvenv.cfg && test -n "$$(ls -A $(VENV) 2> /dev/null)"; then \
		echo "$(VENV) holds files but no environment; name another folder with VENV=" >&2; exit 1; \
	else \
		$(PYTHON) -m venv --clear $(VENV) && $(PIP_INSTALL) --editable . || { rm -rf $(VENV); exit 1; }; \
	fi
	@touch $@

$(INSTALLED)-dev: $(INSTALLED)
	$(PIP_INSTALL) --editable ".[dev]"
	@touch $@
