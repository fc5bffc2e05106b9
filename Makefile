# Every target sets up .venv first, so none needs anything but Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
need = $(or $($1),$(error give $1=path))

.PHONY: demo test lint figures bench scaling assembly trust quality pictures clean

demo: .venv/.base
	$(BIN)/dpseg segment sample_images/coffee.png --iters 1200
	@echo "Open dpseg-out/coffee/overview.png"

test: .venv/.test
	$(BIN)/pytest -q

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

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
	rm -rf .venv dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	@touch $@
