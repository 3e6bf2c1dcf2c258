# Each target does its own set-up in .venv. Needs Python 3.11 or newer, and nothing else.
#
#   make run       serve, and solve the examples      make run ARGS="--port 8080"
#   make test      run the tests                      make test ARGS="tests/client -x"
#   make checked   run the solver's tests on a build that checks every access to memory
#   make packages  build the three distributions, install them elsewhere, and test them
#   make lint      check style, types and the direction of imports
#   make install   only fill .venv: server, client, CVXPY, development tools and peer solvers
#   make layers    add PyTorch, JAX and cvxpylayers to .venv; without them their tests skip

PYTHON ?= python3 python3.13 python3.12 python3.11 python
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --quiet --constraint constraints.txt

# A stamp's name says what was installed and where, so an edit or a moved checkout installs again.
STAMP := .venv/made-$(firstword $(shell (pwd; cat pyproject.toml client/pyproject.toml solver/compiler/requirements.txt constraints.txt) | cksum))

.PHONY: run test checked packages lint install layers

# The solver is compiled first, as far as it has changed, so that no worker has to wait for that.
COMPILE := $(BIN)/python -m solver.warmup >/dev/null

run: $(STAMP)-server
	@$(COMPILE)
	@exec $(BIN)/iqp serve --demo $(ARGS)

test: install
	@$(COMPILE)
	$(BIN)/python -m pytest --ignore tests/packaging $(ARGS)

packages: install
	@$(COMPILE)
	$(BIN)/python -m pytest tests/packaging $(ARGS)

# This build is many times slower, so the tests of large problems are left out.
LARGE := auto collections reported process_state
CHECKED := tests/compiler/planted_faults.py tests/linalg tests/solver tests/readers/test_properties.py \
  $(LARGE:%=--ignore tests/solver/test_%.py) -k "not cblib"

checked: install
	@$(COMPILE)
	$(BIN)/python -m pytest -p tests.checked $(or $(ARGS),$(CHECKED))

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

install: $(STAMP)-all

layers: install
	$(PIP) --editable ".[cvxpylayers,jax,torch]" qpax

$(STAMP)-server: | $(STAMP)-venv
	@echo "Installing the server into .venv; this takes a minute or so, once."
	$(PIP) --editable .
	@touch $@

$(STAMP)-all: | $(STAMP)-venv
	@echo "Installing the server, the client and the tools into .venv; this takes a few minutes, once."
	$(PIP) --editable ".[dev]" --editable "./client[cvxpy]"
	@touch $@ $(STAMP)-server

$(STAMP)-venv:
	@rm -f .venv/made-*
	@$(BIN)/python -m pip --version >/dev/null 2>&1 || { \
	  for python in $(PYTHON); do \
	    $$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && \
	      exec $$python -m venv --clear .venv; \
	  done; \
	  echo "Python 3.11 or newer was not found. Name one: make PYTHON=/path/to/python3" >&2; \
	  exit 1; }
	@touch $@
