PYTHON ?= python3
PORT ?= 8000
WORKERS ?= 2
BIN := .venv/bin
# tests/helpers/schedule.py makes the groups, and orders them.
IN_GROUPS := --dist loadgroup --no-loadscope-reorder
export PYTHON

.PHONY: run test test-fast test-compose test-cluster test-soak bench accuracy lint demo-works record

run:
	@scripts/install-packages --optional scripts/packages.txt machines/packages.txt
	@$(MAKE) --no-print-directory .venv/installed
	@$(BIN)/gateway debian-root --if-needed || echo "Going on without the machines that need it."
	@scripts/install-packages --later .venv/packages.log machines/packages-later.txt
	$(BIN)/gateway demo --port $(PORT)

test:
	@scripts/install-packages scripts/packages.txt machines/packages*.txt tests/packages.txt
	@$(MAKE) --no-print-directory lint
	@$(BIN)/gateway --home .venv/set-up debian-root --if-needed
	$(BIN)/pytest --numprocesses $(WORKERS) $(IN_GROUPS)

test-fast: .venv/installed-dev
	$(BIN)/pytest --fast --numprocesses 2 $(IN_GROUPS)

test-compose: .venv/installed-dev
	@scripts/install-packages tests/packages.txt
	$(BIN)/pytest -m compose tests/runtimes

test-cluster: .venv/installed-dev
	@scripts/install-packages scripts/packages.txt machines/packages.txt tests/packages.txt
	$(BIN)/pytest -m cluster tests/cluster

test-soak: .venv/installed-dev
	@scripts/install-packages scripts/packages.txt machines/packages.txt
	$(BIN)/pytest -m soak -s tests/faults

bench: .venv/installed-dev
	@scripts/install-packages scripts/packages.txt machines/packages.txt benchmarks/packages.txt
	$(BIN)/python -m benchmarks $(ROWS)

accuracy: .venv/installed-dev
	@test -n "$(WORKS)" || { echo "Name the folder of works: make accuracy WORKS=FOLDER"; exit 2; }
	@scripts/install-packages scripts/packages.txt machines/packages.txt
	$(BIN)/python -m benchmarks.accuracy $(WORKS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

demo-works: .venv/installed
	$(BIN)/python -m warcs.sources

# Records the probe results that ship for hosts that cannot probe.
record: .venv/installed
	home=$$(mktemp -d) && trap 'rm -rf "$$home"' EXIT && \
	for machine in default default-ruffle default-netscape default-explorer; do \
		$(BIN)/gateway --home "$$home" probe $$machine --record machines/recorded/$$machine.json; \
	done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and \
		"Python 3.11 to 3.14 is needed. Name one: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml gateway/support/vendor_assets.py | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml gateway/support/vendor_assets.py | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
