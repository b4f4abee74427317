PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test torch lint bench reproduce

demo: .venv/.package
	$(BIN)/gpucat demo

test: .venv/.dev
	$(BIN)/pytest -n 2

# PyTorch is large, so its tests are skipped until this is run. CI runs it.
torch: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet torch==2.13.0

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
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

.venv/.plot: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[plot]'
	@touch $@

.venv/.peers: bench/requirements.txt .venv/.package
	$(BIN)/python -m pip install --quiet --requirement bench/requirements.txt
	@touch $@
