PYTHON ?= python3
DEDUCE_DATA ?= ../shared/data
export DEDUCE_DATA
BIN := .venv/bin
ENGLISH := $(DEDUCE_DATA)/gum/train.ptb $(DEDUCE_DATA)/craft/train.mrg --splice CAPTION,CIT,HEADING,TITLE
# For the CPU: a copy that pip has at hand, or else its makers' build. The usual one brings gigabytes of CUDA.
TORCH := torch==2.13.0
QUICK := not (slow or torch or browser or corpus or download)

.PHONY: demo test test-all test-lowest lint benchmark english english-latent english-neural

demo: .venv/installed
	$(BIN)/deduce count telescope "the man saw the woman with the telescope"
	$(BIN)/deduce parse telescope "the man saw the woman with the telescope" --all --format drawn
	$(BIN)/deduce parse english-latent "The children ate the cake with a spoon." -k 2 --distinct dependencies --format drawn

test: .venv/installed-test
	$(BIN)/pytest -n auto -m "$(QUICK)"

test-all: .venv/installed-dev
	$(BIN)/pytest -n auto

test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest -n auto -m "$(QUICK) or lowest"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

english: .venv/installed
	$(BIN)/deduce train $(ENGLISH) -o grammars/english.model

english-latent: .venv/installed
	$(BIN)/deduce train $(ENGLISH) --model latent --balance --grammars 6 --jobs 2 -o grammars/english-latent.model

english-neural: .venv/installed-dev
	$(BIN)/deduce train $(ENGLISH) --model neural --balance -o grammars/english-neural.model

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test]"
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --no-index $(TORCH) 2>/dev/null \
		|| $(BIN)/python -m pip install --quiet --no-deps $(TORCH) --index-url https://download.pytorch.org/whl/cpu
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed .venv/installed-test

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) -m tests.lowest > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/constraints.txt --editable ".[cluster,test]"
	touch $@
