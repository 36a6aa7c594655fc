PYTHON ?= python3
BIN := .venv/bin
UV := .tools/bin/uv
TYPESCRIPT := tests/contract/typescript

.PHONY: demo test lint kernels browser pin

# The tests start many processes, and each would otherwise compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

demo: .venv/.runtime
	$(BIN)/recsize demo

test: .venv/.test
	$(MAKE) --jobs 3 lint kernels browser $(TYPESCRIPT)/node_modules
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Compiled once here, rather than by every test process at once.
kernels: .venv/.test
	$(BIN)/python -c 'from recsize.services.sizing.full_year import warm_up; warm_up()'

# The page tests drive Chromium: the one on PATH, else Debian's, else Playwright's own.
browser: .venv/.test
	@command -v chromium >/dev/null \
		|| (apt-get update -qq && apt-get install -qq --no-install-recommends chromium) >/dev/null 2>&1 \
		|| $(BIN)/playwright install chromium

$(TYPESCRIPT)/node_modules: $(TYPESCRIPT)/package-lock.json | .venv/.test
	$(BIN)/npm ci --prefix $(TYPESCRIPT) --silent --ignore-scripts --no-audit

pin: $(UV)
	$(UV) pip compile --quiet --universal --all-extras --python-version 3.11 --no-header \
		--no-annotate pyproject.toml --output-file constraints.txt

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

$(BIN)/python: | $(UV)
	$(UV) venv --quiet --python $(PYTHON) .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt --editable .
	touch $@

.venv/.test .venv/.benchmark: .venv/.%: .venv/.runtime
	$(UV) pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable '.[$*]'
	touch $@
