# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: demo test lint benchmark

demo: .venv-demo/installed
	.venv-demo/bin/adaptpce fit configs/borehole.yaml --out results/demo
	.venv-demo/bin/adaptpce sample configs/borehole.yaml -n 5 --seed 1 -o results/demo/new.csv
	.venv-demo/bin/adaptpce predict results/demo results/demo/new.csv --interval 0.9

test: .venv-dev/installed
	.venv-dev/bin/python -m pytest -q

lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports --no-cache

benchmark: .venv-peers/installed
	.venv-peers/bin/python benchmarks/accuracy.py $(CASES)

.venv-demo/installed: PACKAGE = .
.venv-dev/installed: PACKAGE = .[dev]
.venv-peers/installed: PACKAGE = .[peers,cluster]
.venv-%/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --editable '$(PACKAGE)'
	touch $@
