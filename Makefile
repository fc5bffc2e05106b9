# Every target sets up .venv first, so none needs anything but Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
need = $(or $($1),$(error give $1=path))

.PHONY: demo test test-plain lint figures bench scaling assembly trust quality pictures clean

demo: .venv/.base
	$(BIN)/dpseg segment sample_images/coffee.png --iters 1200 --html
	@echo "Open dpseg-out/coffee/view.html in a browser"

test: .venv/.test
	$(BIN)/pytest -q

# An exactness test and one whole image, with none of the shortcuts through numba's internals.
test-plain: .venv/.test
	DPSEG_PLAIN_NUMBA=1 $(BIN)/pytest -q PLAINTEST tests/cli/test_segment.py::test_a_photo_end_to_end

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
	$(BIN)/python -m benchmarks.peers $(if $(IMAGE),"$(IMAGE)")

scaling assembly: .venv/.test
	$(BIN)/python -m benchmarks.$@ $(if $(IMAGE),"$(IMAGE)")

trust quality: .venv/.bench
	$(BIN)/python -m benchmarks.$@ "$(call need,BSDS)"

pictures: figures
	$(BIN)/python -m benchmarks.pictures figures docs/images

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
