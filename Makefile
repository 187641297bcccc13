PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

export AWS_EC2_METADATA_DISABLED := true
export SAM_CLI_TELEMETRY := 0

.PHONY: demo test lint bench

demo: .venv/.demo
	@$(BIN)/pricecore demo --store .demo/prices.db

test: .venv/.test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/cfn-lint template.yaml

bench: .venv/.test
	@for name in peers startup dynamodb scaling dex_index import_rows; do $(BIN)/python -m benchmarks.$$name || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[demo]'
	@touch $@

.venv/.test: pyproject.toml requirements-test.txt layers/pricecore/requirements.txt | $(BIN)/python
	$(INSTALL) --editable . --requirement requirements-test.txt
	@touch $@

.venv/.lint: requirements-lint.txt .venv/.test
	$(INSTALL) --requirement requirements-lint.txt
	@touch $@
