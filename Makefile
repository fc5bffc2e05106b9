# Every target sets up .venv first, so none needs anything but Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
need = $(or $($1),$(error give $1=path))

.PHONY: demo test test-plain lint figures bench scaling assembly trust quality groups examples pictures clean

demo: .venv/.base
	$(BIN)/dpseg segment sample_images/coffee.png --iters 1200 --html
	@echo "Open dpseg-out/coffee/view.html in a browser"

test: .venv/.test
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# An exactness test and one whole image, with none of the shortcuts through numba's internals.
test-plain: .venv/.test
	DPSEG_PLAIN_NUMBA=1 $(BIN)/pytest -q -n 2 \
		"tests/mixture/test_exactness.py::test_the_default_model_on_eight_colours[options0]" \
		tests/cli/test_segment.py::test_a_photo_end_to_end

lint: .venv/.lint node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent lint

figures: .venv/.base
	$(BIN)/dpseg figures $(if $(DATA),--data "$(DATA)") $(if $(IMAGE),--image "$(IMAGE)")

bench: .venv/.bench
	$(BIN)/python -m benchmarks.speed $(if $(IMAGE),"$(IMAGE)") \
		$(if $(LARGE),--large "$(LARGE)") $(if $(BSDS),--folder "$(BSDS)/images/val")
	$(if $(RELEASE),$(BIN)/python -m benchmarks.release "$(RELEASE)" $(if $(IMAGE),"$(IMAGE)"))
	$(BIN)/python -m benchmarks.peers $(if $(IMAGE),"$(IMAGE)")
	$(BIN)/python -m benchmarks.scenes $(if $(IMAGE),--photo "$(IMAGE)") $(if $(SCENE),--scene "$(SCENE)")

scaling assembly: .venv/.test
	$(BIN)/python -m benchmarks.$@ $(if $(IMAGE),"$(IMAGE)")

trust: .venv/.bench
	$(BIN)/python -m benchmarks.mixing "$(call need,BSDS)"
	$(BIN)/python -m benchmarks.trust "$(BSDS)"

quality: .venv/.bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.quality "$(call need,BSDS)" $(if $(FIELDS),--fields "$(FIELDS)")

groups: .venv/.bench
	$(BIN)/python -m benchmarks.groups "$(call need,FIELDS)"
	$(BIN)/python -m benchmarks.tables "$(FIELDS)/tables"

examples: .venv/.test
	$(BIN)/python -m benchmarks.examples

pictures: figures .venv/.test
	$(BIN)/python -m benchmarks.pictures figures docs/images
	$(BIN)/python -m benchmarks.group_pictures docs/images
	$(BIN)/python -m benchmarks.regions_picture docs/images/regions-failure.jpg
	$(BIN)/python -m benchmarks.draw_tables
	$(BIN)/python -m benchmarks.pages --screenshots docs/images

clean:
	rm -rf .venv dist node_modules

node_modules: package-lock.json
	npm ci --silent --no-audit --no-fund
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	@touch $@
