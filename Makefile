PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: install demo test benchmark results

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -c constraints.txt -e ".[train,exact,cluster,video,dev]"
	touch $@

demo: $(INSTALLED)
	run=runs/demo-$$(date +%Y%m%d-%H%M%S) && \
	$(BIN)/eon-gym train --load 250 --requests 500000 --out $$run && \
	$(BIN)/eon-gym compare n-dlfc random min-cost least-loss $$run --requests 30000

test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q tests/properties/test_environments.py tests/properties/test_plans.py
	$(BIN)/pytest -q -n 2

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/speed.py

results: $(INSTALLED)
	$(BIN)/python benchmarks/results.py
