PYTHON ?= python3
DEDUCE_DATA ?= ../shared/data
export DEDUCE_DATA
BIN := .venv/bin

.PHONY: demo test lint benchmark english

demo: .venv/installed
	$(BIN)/deduce count telescope "the man saw the woman with the telescope"
	$(BIN)/deduce parse telescope "the man saw the woman with the telescope" --all --format drawn
	$(BIN)/deduce parse english "The children ate the cake with a spoon." --format drawn

test: .venv/installed-dev
	$(BIN)/pytest -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

english: .venv/installed
	$(BIN)/deduce train $(DEDUCE_DATA)/gum/train.ptb $(DEDUCE_DATA)/craft/train.mrg -o grammars/english.model

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
