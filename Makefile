PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint performance

demo: .venv/package
	$(BIN)/python examples/demo.py

test: .venv/test
	$(BIN)/python -m pytest -q

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

performance: .venv/bench
	$(BIN)/python benchmarks/performance.py "$${BARRIEROPT_PROBLEMS:?name the folder of the public collections}"

.venv/package: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

# .venv/test, .venv/lint and .venv/bench mark the extra of that name as installed.
.venv/%: .venv/package
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
