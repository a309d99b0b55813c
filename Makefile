PYTHON ?= python3
BIN := .venv/bin
# pip would compile everything afresh for each extra, so that is left to the target `kernels`.
INSTALL := CC=false $(BIN)/python -m pip install -q --no-build-isolation -e

.PHONY: demo kernels test lint docs performance

demo: kernels
	$(BIN)/python examples/demo.py

# Rebuilds the kernels whose sources have changed.
kernels: .venv/package
	$(BIN)/python setup.py -q build_ext --inplace

test: .venv/test kernels
	$(BIN)/python -m pytest -q -n logical --maxprocesses 4

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/docs
	$(BIN)/python -m sphinx -q -E -W --keep-going -d build/doctrees docs build/docs
	@echo "The manual is in build/docs/index.html"

performance: .venv/bench kernels
	$(BIN)/python benchmarks/performance.py "$${BARRIEROPT_PROBLEMS:?name the folder of the public collections}"

.venv/package: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q "setuptools>=70.1" "cython>=3.3" numpy
	$(INSTALL) .
	touch $@

# Only the extra's own packages, because installing barrieropt again would remove its compiled kernels.
.venv/docs: .venv/package
	sed -n '/^docs =/,/^[a-z]/s/^  *//p' setup.cfg | xargs $(BIN)/python -m pip install -q
	touch $@

# .venv/test, .venv/lint and .venv/bench mark the extra of that name as installed.
.venv/%: .venv/package
	$(INSTALL) ".[$*]"
	touch $@
