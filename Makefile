PYTHON ?= python3
BIN := .venv/bin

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
	@# Compiling is left to the target `kernels`, which keeps what has not changed.
	CC=false $(BIN)/python -m pip install -q --no-build-isolation -e .
	touch $@

# .venv/test and its like mark the extra of that name as installed. Only its own packages are asked for,
# because installing barrieropt again would remove its compiled kernels.
.venv/%: .venv/package
	sed -n '/^$* =/,/^[a-z]/s/^  *//p' setup.cfg | tr -d ' ' | xargs $(BIN)/python -m pip install -q
	touch $@
