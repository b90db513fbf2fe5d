# The Python, 3.11 or later, that .venv is made from. An existing Firedrake dictates the version.
PYTHON ?= $(or $(MODELGEN_FIREDRAKE_PYTHON),python3)
BIN := .venv/bin
export OMP_NUM_THREADS ?= 1

.PHONY: setup demo test test-symbolic lint golden

setup: .venv/installed
	$(BIN)/modelgen install-firedrake
	@$(BIN)/python -c 'import gmsh' 2>/dev/null || sh .ci/apt-install \
		libfontconfig1 libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1

demo: setup
	$(BIN)/modelgen build models/powerlaw.py
	$(BIN)/modelgen run models/powerlaw.py models/cases/footing_roller.toml \
		--set 'mesh.cells=[16,16]' --set time.step=0.02 -o results/demo --overwrite
	@echo "The results are in results/demo: history.csv, summary.json, and fields.pvd for ParaView."
	@echo "To draw them: $(BIN)/modelgen plot results/demo"

test: setup
	$(BIN)/python -m pytest -n 2 --dist worksteal tests

test-symbolic: .venv/installed
	$(BIN)/python -m pytest -n 2 tests --ignore tests/solve

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

golden: .venv/installed
	$(BIN)/modelgen build models/*.py
	$(BIN)/python -m pytest tests/golden --renew-golden

# Everything but Firedrake.
.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	@# Only what every command imports: compiling all the tools too would double the set-up time.
	@cd .venv/lib/python*/site-packages && ../../../bin/python -m compileall -q -j 0 -x /tests/ \
		click jinja2 matplotlib meshio mpmath numpy pint rich scipy sympy tqdm _pytest "$(CURDIR)/modelgen"
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "modelgen needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh .ci/apt-install $(notdir $(PYTHON))-venv
	$(PYTHON) -m venv .venv
