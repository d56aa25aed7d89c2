PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
OLDEST := .venv-oldest
LIBRARIES := .venv-libraries

.PHONY: install demo test test-newest test-oldest lint libraries benchmark soak results docs
.PHONY: kernels-newest kernels-oldest tests-newest tests-oldest

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -c constraints.txt -e ".[train,exact,cluster,video,dev]"
	touch $@

# Each lower bound of pyproject.toml becomes the exact version.
$(OLDEST)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv --clear $(OLDEST)
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/pip install --quiet -c constraints.txt -c $(OLDEST)/bounds.txt \
		-e ".[train,video]" array-api-compat hypothesis pytest pytest-xdist
	touch $@

$(LIBRARIES)/.installed: pyproject.toml constraints.txt examples/requirements.txt
	$(PYTHON) -m venv --clear $(LIBRARIES)
	$(LIBRARIES)/bin/pip install --quiet -c constraints.txt -e . -r examples/requirements.txt
	touch $@

demo: $(INSTALLED)
	run=runs/demo-$$(date +%Y%m%d-%H%M%S) && \
	$(BIN)/eon-gym train --method scorer --load 250 --requests 4000000 --out $$run && \
	$(BIN)/eon-gym compare n-dlfc best-candidate $$run --reference best-candidate

test: $(INSTALLED) $(OLDEST)/.installed
	$(MAKE) -j 2 --output-sync kernels-newest kernels-oldest lint
	$(MAKE) tests-newest tests-oldest

test-newest: lint kernels-newest tests-newest

test-oldest: kernels-oldest tests-oldest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The tests start many processes, which should not each compile the Python files again.
kernels-newest: $(INSTALLED)
	$(BIN)/python -m compileall -q eon_gym baselines
	$(BIN)/eon-gym compile --jobs 1

tests-newest: $(INSTALLED)
	$(BIN)/pytest -q -n 2 --dist worksteal --ignore-glob "*properties.py"

# The oldest libraries need kernels of their own, so those check every index, and get the
# property tests.
kernels-oldest tests-oldest: export NUMBA_BOUNDSCHECK = 1

# These need OR-Tools, only compare long runs' blocking, or damage files at random.
NEWEST_ONLY := (keeps_their_names and exact) or beat_least_loss or independent_prototype \
	or blocking_is_that_of_another_simulator or a_damaged_file_gives

kernels-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/eon-gym compile --jobs 1

tests-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest -q -n 2 --dist worksteal -k "not ($(NEWEST_ONLY))" \
		tests/compiled tests/network tests/optics tests/traffic tests/forests tests/builders \
		tests/simulation tests/envs tests/planning/test_properties.py tests/project/test_v0.py \
		tests/baselines/test_pictures.py tests/baselines/agents/test_agents.py \
		tests/baselines/study/test_compare.py tests/baselines/training/test_resuming.py

libraries: $(LIBRARIES)/.installed
	$(LIBRARIES)/bin/python examples/train_tianshou.py
	$(LIBRARIES)/bin/python examples/train_torchrl.py
	$(LIBRARIES)/bin/python examples/train_cleanrl.py
	$(LIBRARIES)/bin/python examples/record_minari.py

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/growth.py

soak: $(INSTALLED)
	$(BIN)/python benchmarks/soak.py

results: $(INSTALLED)
	PYTHONPATH=benchmarks $(BIN)/python -m results $(PART)

docs: $(INSTALLED)
	$(BIN)/mkdocs build --strict
