PYTHON ?= python3
LOWEST ?= .venv/lowest
DATA ?= ../shared/data
RUN ?= runs/world
BIN := .venv/bin
# In their own order, the files with the longest tests start early.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
PIP := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt

# pip leaves the bytecode to Python, which compiles only the modules that are used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-quick test-all test-lowest lint format docs results weights pretrained

run: .venv/.run
	$(BIN)/python train.py $(ARGS)

# Side by side, since the checks would leave a core idle.
test: .venv/.dev
	@$(MAKE) --no-print-directory --jobs 2 lint test-quick

test-quick: .venv/.dev
	$(PYTEST) -m "not slow" $(ARGS)

test-all: lint docs
	$(PYTEST) $(ARGS)

# The tests, without the notebooks, on the lowest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt \
		--editable ".[csep,formats,gis,sweeps,tensorboard,docs]" hatchling hypothesis nbclient pytest seismostats
	$(LOWEST)/bin/pytest -k "not notebooks_run" $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# A broken link or anchor fails the build. The site is build/site/index.html.
docs: .venv/.dev
	$(BIN)/mkdocs build

results: .venv/.dev
	$(BIN)/python results/reproduce.py $(ARGS)

# The shipped aftershock model is the checkpoint of this run.
weights: .venv/.run
	$(BIN)/python train.py experiment=aftershocks catalog=world data_dir=$(DATA) output_dir=$(RUN)
	cp $(RUN)/model.ckpt src/quakecast/aftershocks/sequence_net/shipped.ckpt

pretrained: .venv/.run
	$(BIN)/python -m quakecast.experiments.events.pretraining $(DATA) \
		--output src/quakecast/pointprocess/models/pretrained.ckpt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing quakecast into .venv, which takes a few minutes the first time"
	$(PIP) --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing quakecast and its test tools into .venv"
	$(PIP) --editable ".[dev]"
	@touch $@ .venv/.run
