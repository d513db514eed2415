PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint docs bench bench-scale bench-gauge bench-coverage bench-decisions bench-random clean

demo: .venv/.installed
	mkdir -p build
	$(BIN)/bnlevee run models/zutphen.yaml
	$(BIN)/bnlevee render models/zutphen.yaml -o build/zutphen.svg
	$(BIN)/bnlevee render models/zutphen.yaml -o build/zutphen.pdf
	$(BIN)/bnlevee report models/zutphen.yaml -o build/zutphen.html

test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -rs -n auto --maxprocesses 4 --dist worksteal

# The parts that lean most on other libraries, with the oldest versions of those that pyproject.toml allows.
test-oldest: .venv/oldest/.installed
	OPENBLAS_NUM_THREADS=1 .venv/oldest/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal \
		tests/cli tests/model tests/tables tests/fitting tests/probability tests/views/drawing tests/test_units.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/python -m tests.made_pages

bench: .venv/.bench
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.speed

bench-scale bench-gauge bench-coverage bench-decisions: bench-%: .venv/.bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.$*

bench-random: .venv/.bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.random_levees

clean:
	rm -rf .venv build

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bnlevee needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/oldest/.installed: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/oldest
	$(BIN)/python .ci/oldest.py > .venv/oldest/constraints.txt
	.venv/oldest/bin/python -m pip install --quiet --disable-pip-version-check -c .venv/oldest/constraints.txt \
		-e . hatchling hypothesis jsonschema odfpy openpyxl pytest pytest-xdist xlwt
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[$*]'
	touch $@ .venv/.installed
