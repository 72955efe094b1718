PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(wildcard dsp_c/src/* dsp_c/glue/*.[ch] dsp_c/glue/*.py)
STUBS := micropython-rp2-rpi-pico2-stubs==1.29.0.post1 micropython-stdlib-stubs==1.29.0.post2
BENCHMARKS := $(basename $(notdir $(wildcard tools/bench/[a-z]*.py)))
VALIDATIONS := $(basename $(notdir $(wildcard tools/validate/[a-z]*.py)))

# The matrices here are small, and a pool of threads for each process only slows them.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo setup test check lint docs hardware wheels test-windows test-installs validate mutate bench bench-board soak

demo: .venv/.installed
	$(BIN)/headrace demo

setup: .venv/.tools build/stubs
	$(BIN)/python -m tools.rigs.build

test: lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

check: lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports

docs: .venv/.tools
	$(BIN)/python -m tools.release.manual

hardware: .venv/.tools
	$(BIN)/python -m hardware

wheels: .venv/.tools
	$(BIN)/python -m tools.release.wheels

test-windows: .venv/.tools
	$(BIN)/python -m tools.release.wine

test-installs: .venv/.tools
	$(BIN)/python -m tools.release.installs

mutate: .venv/.tools
	$(BIN)/python -m tools.mutate

validate: setup
	@for name in $(VALIDATIONS); do echo "## $$name"; $(BIN)/python -m tools.validate.$$name || exit 1; done

bench: setup
	@for name in $(BENCHMARKS); do echo "## $$name"; $(BIN)/python -m tools.bench.$$name || failed="$$failed $$name"; done; \
	test -z "$$failed" || { echo "Failed, or missed a target:$$failed"; exit 1; }

bench-board: setup
	$(BIN)/python -m tools.bench.board

soak: setup
	$(BIN)/python -m hil_tests.soak

$(BIN)/python:
	$(PYTHON) -m tools.make_venv .venv

# These would shadow CPython's own stubs if they were in the venv.
build/stubs: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --target $@ $(STUBS)

.venv/.installed: pyproject.toml $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.tools: pyproject.toml $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.installed
