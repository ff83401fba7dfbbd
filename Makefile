PYTHON ?= python3
INSTALLED := .venv/.installed

export PATH := $(CURDIR)/.venv/bin:$(PATH)
export DVC_NO_ANALYTICS := 1
export DO_NOT_TRACK := 1

.PHONY: run test serve

run: $(INSTALLED)
	@test -e .git || .venv/bin/dvc config --local core.no_scm true
	@test -s .dvc/tmp/rwlock || rm -f .dvc/tmp/rwlock  # a full disk leaves it empty, which blocks DVC
	.venv/bin/dvc repro
	@echo && cat results/scores.md

test: $(INSTALLED)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy & .venv/bin/pytest -n 2 --dist loadgroup --no-loadscope-reorder && wait $$!

serve: $(INSTALLED)
	.venv/bin/python -m pipeline.serve

$(INSTALLED): pyproject.toml
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/pip install -e ".[dev]"
	touch $@
