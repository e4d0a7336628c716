PYTHON ?= python3
BIN := .venv/bin
RUNS := .venv/.runs
READY := .venv/.installed

.PHONY: run test validate lint docs benchmark

run: $(RUNS)
	@mkdir -p results
	$(BIN)/mse run north-sea-cod --out results/north-sea-cod.nc --plots results

# The processes of the tests fill the cores, so threads for linear algebra would only wait for each other.
test: export OPENBLAS_NUM_THREADS = 1
test: $(READY)
	@$(BIN)/python -m compileall -q -j 0 mse kernels
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

validate: $(READY)
	$(BIN)/python -m pytest -m validation -s

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/mkdocs build --strict

benchmark: $(READY)
	for name in thesis_loop xsa_loop rfb_loop scan ices_points own_rule propagation fishing_power sam_fit sam_loop spict_loop scaling model_set growth floor; do $(BIN)/python benchmarks/$$name.py || exit; done

# Running needs only the library. The other targets add the tools for tests and for the manual.
$(RUNS): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(READY): $(RUNS)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
