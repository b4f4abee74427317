PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
INSTALL = -m pip install --quiet $(PIP_FLAGS)
# pip compiles bytecode for every install but an editable one.
COMPILE = $(BIN)/python -m compileall -q gpucat

# Many images set this, and then each process that a test starts compiles gpucat anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo dev test test-gpu test-lowest torch lint bench reproduce

demo: .venv/.package
	$(BIN)/gpucat demo

dev: .venv/.dev

test: .venv/.dev
	$(BIN)/pytest -n 2

# Every test of the GPU path: on this machine's GPUs, or else on simulated ones.
test-gpu: .venv/.dev
	$(BIN)/pytest -n 2 -m "" tests/kernels/cuda $(ARGS)

# The tests on the oldest versions that pyproject.toml allows. For example: ARGS=--last-failed
# scikit-learn 1.6 cannot import its estimator checks without the variable.
test-lowest: $(LOWEST)/.dev
	SCIPY_ARRAY_API=1 $(LOWEST)/bin/pytest -n 2 $(ARGS)

# PyTorch is large, so its tests are skipped until this is run. CI runs it.
torch: | $(BIN)/pip
	$(BIN)/python $(INSTALL) torch==2.13.0

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint docker/Dockerfile

# For example: make bench ARGS="census --rows 200000"
bench: .venv/.peers
	$(BIN)/python -m bench $(ARGS)

# For example: make reproduce ARGS="weighting --quick"
reproduce: .venv/.plot
	$(BIN)/python -m bench.reproduce $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Each stamp file records an install, which is repeated when its list of needs changes.
.venv/.package: pyproject.toml | $(BIN)/pip
	$(BIN)/python $(INSTALL) --editable .
	$(COMPILE)
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python $(INSTALL) --editable '.[dev]'
	$(COMPILE)
	@touch $@

.venv/.plot: pyproject.toml | $(BIN)/pip
	$(BIN)/python $(INSTALL) --editable '.[plot]'
	@touch $@

.venv/.peers: bench/requirements.txt .venv/.package
	$(BIN)/python $(INSTALL) --requirement bench/requirements.txt
	@touch $@

# Of the tools in "dev", only the frame libraries and pytest are held back, to suit the old Dask
# and scikit-learn. A constraint may name no extra, hence the brackets go.
# pyparsing 3.3 warns at the old matplotlib's calls, and a warning fails a test.
$(LOWEST)/.dev: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) docker/requirements.py all > $(LOWEST)/bounds.txt
	$(PYTHON) docker/requirements.py dev | grep -E '^(pandas|polars|pytest)>' >> $(LOWEST)/bounds.txt
	sed -e 's/\[.*\]//' -e 's/>=/==/' $(LOWEST)/bounds.txt > $(LOWEST)/pins.txt
	echo 'pyparsing<3.3' >> $(LOWEST)/pins.txt
	$(LOWEST)/bin/python $(INSTALL) --constraint $(LOWEST)/pins.txt --editable '.[dev]'
	@touch $@
