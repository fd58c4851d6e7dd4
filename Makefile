PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check
PACKAGES := jumpwatch consumers model_store stream
KERNELS := $(shell grep -rl --include='*.py' -e 'from numba' -e 'stream.support.kernel' $(PACKAGES))

.PHONY: install demo kafka test test-quick test-long lint bench fit

install: .venv/.compiled

.venv/.installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(PIP) -r requirements.txt -e .
	@touch $@

# Numba does not notice a change in a kernel that another file calls, so its cache starts over.
.venv/.compiled: .venv/.installed $(KERNELS)
	@find $(PACKAGES) -name '*.nb[ic]' -delete
	@$(BIN)/python -m compileall -q $(PACKAGES)
	$(BIN)/python -m jumpwatch.warm_up
	@touch $@

.venv/.dev: .venv/.installed requirements-dev.txt
	$(PIP) -r requirements-dev.txt
	@touch $@

demo: install
	$(BIN)/jumpwatch demo

kafka:
	$(PYTHON) tools/kafka/broker.py $(PORT)

test: install .venv/.dev
	$(BIN)/pytest -q -n 4 --dist loadgroup --no-loadscope-reorder $(FLAGS)

test-quick: install .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadgroup -rN --quick

test-long: install .venv/.dev
	$(BIN)/pytest -q -m long

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install .venv/.dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

fit: install .venv/.dev
	$(BIN)/python -m tools.fit $(FILES)
