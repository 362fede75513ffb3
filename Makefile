PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs wheel lowest benchmark

demo: .venv/installed
	$(BIN)/gridrcm maintain rbts

# The tests start many processes, and each would compile the package where bytecode is not kept.
test: .venv/installed
	$(BIN)/python -m compileall -q gridrcm
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site
	$(BIN)/pytest -q -n 2 --dist worksteal -m manual

wheel: .venv/installed
	bash .ci/check-wheel

lowest: .venv/installed
	bash .ci/check-lowest

benchmark: .venv/installed
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "gridrcm needs Python 3.11 or newer")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dask,dev,docs,formats]'
	$(BIN)/pip install --quiet --only-binary cyipopt-wheels --editable '.[ipopt]' || true
	@$(BIN)/python -c 'import cyipopt' 2>/dev/null || echo "Ipopt could not be installed here. All else works, and its tests skip."
	touch $@
