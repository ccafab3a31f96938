PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --no-compile
# On a machine with a GPU, `make test GPU=cuda12` (or cuda13) runs the parity tests on it.
GPU ?=
COMMA := ,
# pip compiles nothing here, so Python must be free to cache what is used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

demo: $(VENV)/.base
	$(BIN)/python -m gpubin.sample demo/page.png
	$(BIN)/gpubin run demo/page.png -o demo/result.png --overwrite
	@echo "The scan is demo/page.png and the result is demo/result.png"

test: $(VENV)/.dev$(GPU)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.dev$(GPU)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev$(GPU): $(VENV)/.base
	$(INSTALL) --editable ".[dev$(if $(GPU),$(COMMA)$(GPU))]"
ifeq ($(GPU)$(shell uname),Linux)
# Enough to compile the kernels and read the libraries, without the 2 GB that running them takes.
	$(INSTALL) "cupy-cuda13x>=14.0.1" "nvidia-cuda-nvrtc==13.*"
	$(INSTALL) --no-deps cucim-cu13
endif
	touch $@
