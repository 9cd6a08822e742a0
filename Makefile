PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint chaos chaos-orders chaos-market bench generate freeze lock

demo: $(READY) ## Watch market data and an order pass through a real RabbitMQ. ARGS=--keep keeps it running.
	@$(BIN)/tickbus demo $(ARGS)

test: $(READY) ## Run the tests. ARGS go to pytest.
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: chaos-orders chaos-market ## Long seeded fault runs, checked against the simulator's ledger. ARGS="--seed 2"

chaos-orders chaos-market: chaos-%: $(READY) ## One of them. ARGS=--help lists its options.
	$(BIN)/python -m tests.chaos.$* $(ARGS)

bench: $(READY) ## The figures of docs/performance.md.
	$(BIN)/python -m benchmarks $(ARGS)

generate: $(READY) ## Rewrite the schemas, the AsyncAPI document and the generated tables in docs/.
	$(BIN)/python -m tools.generate

freeze: $(READY) ## Add new messages, settings and flags to what the compatibility test protects.
	$(BIN)/python -m tools.freeze

LOCK := uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate
lock: ## Pin the dependencies again. Needs uv and npm.
	$(LOCK) pyproject.toml -o requirements/runtime.txt
	$(LOCK) pyproject.toml --extra docker --group dev -o requirements/dev.txt
	$(LOCK) requirements/build.in -o requirements/build.txt
	$(LOCK) --no-deps requirements/deploy-tools.in -o requirements/deploy-tools.txt
	$(LOCK) benchmarks/clients/cryptofeed2.in -o benchmarks/clients/cryptofeed2.txt
	$(subst 3.11,3.13,$(LOCK)) benchmarks/clients/libraries.in -o benchmarks/clients/libraries.txt
	$(PYTHON) -m tools.lock_npm examples/node tools/asyncapi

$(READY): requirements/dev.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tickbus needs Python 3.11 or newer: make PYTHON=python3.12")'
	@$(PYTHON) -m venv .venv || { echo "Python's venv module is missing. On Debian: apt-get install python3-venv"; exit 1; }
	@echo "Installing pinned dependencies into .venv ..."
	@$(BIN)/pip install --quiet --require-hashes -r requirements/dev.txt
	@$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@
