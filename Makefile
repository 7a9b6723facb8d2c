PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-lowest lint docs bench

run: .venv/.run
	$(BIN)/lrbpdn serve --demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# The tests, with each dependency at the lowest version that pyproject.toml allows. ONLY picks tests.
test-lowest: .venv-lowest/.ready
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/kernels .venv-lowest/bin/pytest $(or $(ONLY),--numprocesses 2 --dist loadfile)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.test
	$(BIN)/python -m tests.option_tables

bench: .venv/.test .venv-peers/.ready
	$(BIN)/python -m benchmarks $(if $(MOVIELENS),--movielens "$(MOVIELENS)") $(if $(CITEULIKE),--citeulike "$(CITEULIKE)") $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[test]'
	touch $@ .venv/.run

# Wheels only: a bound that would need a compiler is too low.
.venv-lowest/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	sed -n 's/^ *"\([a-z0-9_-]*\)>=\([0-9.]*\)",$$/\1==\2/p' $< > .venv-lowest/bounds.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile --only-binary :all: \
		--constraint .venv-lowest/bounds.txt --editable '.[test]'
	touch $@

# Without these flags LIBMF is four times slower.
PEER_FLAGS := -O3 -march=native -DUSEAVX -DUSEOMP -fopenmp

.venv-peers/.ready: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	CFLAGS="$(PEER_FLAGS)" CXXFLAGS="$(PEER_FLAGS)" LDFLAGS=-fopenmp \
		.venv-peers/bin/python -m pip install --quiet --no-cache-dir --no-binary libmf --requirement $<
	touch $@
