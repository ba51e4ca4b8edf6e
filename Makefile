PYTHON ?= python3
BIN := .venv/bin
RAY ?= 2.49.0
RAY_TESTS ?= tests/cluster tests/on_ray
# Runs a command with loopback as its only network.
ISOLATE ?= unshare --map-root-user --net sh -c 'ip link set lo up && exec "$$@"' sh

PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: bench demo test test-slow test-all test-ray kernels lint install

demo: install
	$(BIN)/cta generate --tasks 2000 --workers 3000 --clusters 12 --out build/demo
	$(BIN)/cta solve build/demo --engine ray --shards 4 --restarts 2 --out build/demo.json --report build/demo.html
	$(BIN)/cta verify build/demo build/demo.json

test: kernels
	$(PYTEST) -m 'not slow'

# Mostly tests that start Rays and clusters of their own.
test-slow: kernels
	$(PYTEST) -m slow

test-all: test test-slow
	.ci/check-install wheel

# Once and side by side, where each process of the tests would compile them all.
kernels: install
	$(BIN)/python -c 'from cta_dist import *; plan(generate(4, 4), steps=1)' & \
	$(BIN)/python -c 'from cta_dist import *; solve(generate(4, 4))' && wait $$!

# The tests that use Ray, on another version of it: make test-ray RAY=2.52.0
test-ray: build/ray-$(RAY)/installed
	$(ISOLATE) build/ray-$(RAY)/bin/pytest $(RAY_TESTS)

build/ray-%/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --editable '.[test]' 'ray[default]==$*'
	touch $@

# FOLDER=path adds each instance in that folder.
bench: install
	$(BIN)/python -m benchmarks.headline $(if $(FOLDER),--folder $(FOLDER))

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

install: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cta-dist needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[plot,rl,test,lint]'
	touch $@
