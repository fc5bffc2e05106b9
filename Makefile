# Every target sets up .venv first, so none needs anything but Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
need = $(or $($1),$(error give $1=path))

.PHONY: demo test test-plain lint figures bench scaling assembly trust quality groups examples pictures clean

demo: .venv/.base
	$(BIN)/dpseg segment sample_images/coffee.png --iters 1200 --html
	@echo "Open dpseg-out/coffee/view.html in a browser"

test: .venv/.test
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 \
		$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# An exactness test and one whole image, with none of the shortcuts through numba's internals.
test-plain: .venv/.test
	DPSEG_PLAIN_NUMBA=1 $(BIN)/pytest -q -n 2 \
		"tests/mixture/test_exactness.py::test_the_default_model_on_eight_colours[options0]" \
		tests/cli/test_segment.py::test_a_photo_end_to_end

lint: .venv/.lint dev/lint/node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent --prefix dev/lint lint

figures: .venv/.base
	$(BIN)/dpseg figures $(if $(DATA),--data "$(DATA)") $(if $(IMAGE),--image "$(IMAGE)")

bench: .venv/.bench
	$(BIN)/python -m dev.speed.command $(if $(IMAGE),"$(IMAGE)") \
		$(if $(LARGE),--large "$(LARGE)") $(if $(BSDS),--folder "$(BSDS)/images/val")
	$(if $(RELEASE),$(BIN)/python -m dev.speed.release "$(RELEASE)" $(if $(IMAGE),"$(IMAGE)") \
		$(if $(BSDS),--photos "$(BSDS)/images/val"))
	$(BIN)/python -m dev.speed.peers $(if $(IMAGE),"$(IMAGE)")
	$(BIN)/python -m dev.speed.scenes $(if $(IMAGE),--photo "$(IMAGE)") $(if $(SCENE),--scene "$(SCENE)")

scaling assembly: .venv/.test
	$(BIN)/python -m dev.speed.$@ $(if $(IMAGE),"$(IMAGE)")

trust: .venv/.bench
	$(BIN)/python -m dev.scores.mixing "$(call need,BSDS)"
	$(BIN)/python -m dev.scores.trust "$(BSDS)"

quality: .venv/.bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m dev.scores.regions "$(call need,BSDS)" $(if $(FIELDS),--fields "$(FIELDS)")

groups: .venv/.bench
	$(BIN)/python -m dev.scores.groups "$(call need,FIELDS)"
	$(BIN)/python -m dev.scores.tables "$(FIELDS)/tables"

examples: .venv/.test
	$(BIN)/python -m dev.manual.examples

pictures: figures .venv/.test
	$(BIN)/python -m dev.manual.pictures figures docs/images
	$(BIN)/python -m dev.manual.groups docs/images
	$(BIN)/python -m dev.manual.regions docs/images/regions-failure.jpg
	$(BIN)/python -m dev.manual.tables
	$(BIN)/python -m dev.manual.marks
	$(BIN)/python -m dev.speed.pages --screenshots docs/images
	$(BIN)/python -m dev.speed.painting --screenshot docs/images

clean:
	rm -rf .venv dist dev/lint/node_modules

dev/lint/node_modules: dev/lint/package-lock.json
	npm ci --prefix dev/lint --silent --no-audit --no-fund
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	@touch $@
