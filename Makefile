PYTHON ?= python3
UV := $(or $(shell command -v uv),.tools/bin/uv)
BIN := .venv/bin
INSTALL := $(UV) pip install --quiet --python .venv --compile-bytecode --constraint constraints.txt --editable '.[all]'

.PHONY: install develop demo lint test test-integration test-wheel bench docs pins

.tools/bin/uv:
	$(PYTHON) -m pip install --quiet --target .tools uv || { $(PYTHON) -m venv .tools && .tools/bin/pip install --quiet uv; }

$(BIN)/python: | $(UV)
	$(UV) venv --quiet --python $(PYTHON) .venv

install: $(BIN)/python | $(UV)
	@$(INSTALL)

develop: $(BIN)/python | $(UV)
	@$(INSTALL) --group dev

DEMO_SLICE := --sel trigger=5% --sel volatility=5% --sel writedown=0

demo: install
	@echo "The first run compiles its kernels, which takes about half a minute."
	$(BIN)/cocogrid run examples/demo.toml --out out/demo.zarr --overwrite
	@echo
	$(BIN)/cocogrid query out/demo.zarr $(DEMO_SLICE) --sel conversion_price=0.44,0.46,0.48,0.5,0.52,0.54,0.56 \
	  --var coco_spread,reasonable,price_low,price_high,scr_standard,scr_internal
	@echo
	@echo 'Next, after `source $(BIN)/activate`:'
	@echo '  cocogrid info out/demo.zarr'
	@echo '  cocogrid query out/demo.zarr --sel volatility=5% --where reasonable --sort coco_spread --limit 5 --var coco_spread'
	@echo '  cocogrid plot out/demo.zarr --var coco_spread --x trigger --y conversion_price --sel volatility=5% --sel writedown=0 --band --out out/surface.png'
	@echo '  cocogrid report out/demo.zarr --out out/report.html'
	@echo '  cocogrid example'

lint: develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p cocogrid
	$(BIN)/lint-imports --no-logo

test: develop
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

test-integration: develop
	$(BIN)/pytest -m integration

test-wheel: develop
	UV=$(abspath $(UV)) $(BIN)/pytest -m packaging

bench: develop
	$(BIN)/python -m benchmarks

docs: develop
	$(BIN)/python -m docs.tables

pins: | $(UV)
	echo '-e .[all]' | $(UV) pip compile - --group dev --quiet --python $(PYTHON) --no-header --no-annotate \
	  --no-emit-package cocogrid > constraints.txt
