PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The release that speed is compared with, if this checkout has its commit.
AGAINST ?= $(shell git rev-parse -q --short --verify '4cd6c86^{commit}' 2> /dev/null)
NATIVE := $(wildcard native/src/* native/stages/* native/include/*/*.h) native/build_ffi.py

.PHONY: run test test-slow mutate train train-heart released-check lint native-check wheel-check board-check accuracy bench bench-rescue bench-operations home-assistant bench-scenes bench-company bench-model bench-pipeline bench-instructions bench-driving bench-papers bench-files fuzz clean help

run: $(VENV)/.built ## build, then run the demo
	$(BIN)/vitalradar demo

test: $(VENV)/.with-test ## build, then run the quick tests
	@# Many tests start the daemon, which must not compile its source anew each time.
	@$(BIN)/python -m compileall -q firmware hal
	$(BIN)/pytest -q -n 4 -m "not slow" $(PYTEST_ARGS)

test-slow: $(VENV)/.with-test ## the long, broad tests; VITALRADAR_CORPUS=DIR adds the corpus
	$(BIN)/pytest -q -n 4 -m slow $(PYTEST_ARGS)

mutate: $(VENV)/.with-mutate ## break the monitor and the journal in many ways; the tests must notice
	$(BIN)/python -m tests.mutation.run $(if $(MUTANTS),'$(MUTANTS)')

train: $(VENV)/.with-train ## rebuild the chest model's weights from generated scenes alone (40 minutes)
	$(BIN)/python -m vitalradar.training

train-heart: $(VENV)/.with-train ## the same for the heart model (90 minutes)
	$(BIN)/python -m vitalradar.training.heart

lint: $(VENV)/.with-lint ## ruff, mypy and import-linter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

released-check: $(VENV)/.built ## every interface of each release listed beside VITALRADAR_CORPUS
	for list in $(VITALRADAR_CORPUS)/../released/*/api.txt; do \
		PATH=$(abspath $(BIN)):$$PATH python -W ignore::DeprecationWarning \
			$(VITALRADAR_CORPUS)/../tools/released.py $$list || exit 1; done

native-check: ## the C tests: here, under sanitisers and qemu, for a Cortex-M; clang-format
	$(MAKE) -s -C native -j 2 check

wheel-check: $(VENV)/.with-lint ## install outside the checkout and try it; FROM=wheel, sdist or git
	.ci/install-check $(BIN)/python $(or $(FROM),wheel)

board-check: $(VENV)/.with-test ## the README's set-up and the unit, on Debian arm64 under qemu; needs root
	$(BIN)/pytest -v -x -s tests/arm64/checks.py $(PYTEST_ARGS)

accuracy: $(VENV)/.built ## every method on the corpus at VITALRADAR_CORPUS
	$(BIN)/python -m benchmarks.accuracy $(VITALRADAR_CORPUS)

bench-scenes: $(VENV)/.built ## random seat and room scenes, two whole nights, and power cuts
	$(BIN)/python -m benchmarks.random_scenes
	$(BIN)/python -m benchmarks.power_cuts

bench-company: $(VENV)/.built ## random scenes of two or three people
	$(BIN)/python -m benchmarks.company
	$(BIN)/python -m benchmarks.company --kind "close clutter" --count 96
	$(BIN)/python -m benchmarks.company --fate moves --count 48

bench-model: $(VENV)/.built ## the chest model on fresh machines and arrests
	$(BIN)/python -m benchmarks.chest_model

bench: $(VENV)/.built ## the C kernels against scipy, FFTW and CMSIS-DSP; also on a Pi
	-$(BIN)/pip install -q pyfftw
	-$(BIN)/pip install -q cmsisdsp
	$(BIN)/python -m benchmarks.kernels

bench-rescue: $(VENV)/.built ## the probe: cost, rubble scenes, real breaths, false alarms (an hour)
	$(BIN)/python -m benchmarks.enhancers docs/enhancers.png
	$(BIN)/python -m benchmarks.pipeline_cost $(if $(AGAINST),--against $(AGAINST)) rescue
	$(BIN)/python -m benchmarks.rescue $(VITALRADAR_CORPUS)
	$(if $(VITALRADAR_CORPUS),$(BIN)/python -m benchmarks.wander $(VITALRADAR_CORPUS))

bench-driving: $(VENV)/.built ## 24 hours of healthy driving, and the time from collapse to alarm
	$(BIN)/python -m benchmarks.driving

bench-papers: $(VENV)/.built ## each paper's headline experiment
	$(BIN)/python -m benchmarks.papers

bench-files: $(VENV)/.built ## reading text, and the report of a night
	$(BIN)/python -m benchmarks.files

fuzz: $(VENV)/.with-test ## damaged files against every parser of our own, for FUZZ_S seconds
	$(BIN)/python -m tests.hal.files.fuzz $(or $(FUZZ_S),180)

docs/config.md: $(VENV)/.built FORCE ## write the config reference again from the schema
	$(BIN)/python -m tests.support.config_reference > $@

FORCE:

bench-operations: $(VENV)/.with-test ## a week's memory, kills, latency and a fleet; needs mosquitto
	$(BIN)/python -m benchmarks.operations

home-assistant: $(VENV)/.built ## check discovery with Home Assistant's own schemas; HA_PYTHON=python3.14
	$(or $(HA_PYTHON),$(PYTHON)) -m venv .venv-ha
	.venv-ha/bin/pip install -q homeassistant
	$(BIN)/python -m tests.outputs.mqtt.home_assistant.messages | .venv-ha/bin/python tests/outputs/mqtt/home_assistant/check.py

bench-pipeline: $(VENV)/.built ## each pipeline's speed and memory, beside the release AGAINST
	$(BIN)/python -m benchmarks.pipeline_cost $(if $(AGAINST),--against $(AGAINST))

bench-instructions: $(VENV)/.built ## instructions for a second of each pipeline; needs valgrind
	$(BIN)/python -m benchmarks.instructions

clean: ## remove the venv and everything built
	rm -rf $(VENV) build dist native/build native/vitalradar_native/*.so firmware/*.egg-info *.egg-info

help: ## list these tasks
	@sed -n 's/^\([a-z./-]*\):.*## /\1\t/p' Makefile | expand -t 18

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: pyproject.toml setup.py $(NATIVE) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/.with-%: $(VENV)/.built
	$(BIN)/pip install -q -e '.[$*]'
	@# The rest of what Acconeer's package asks for is for its own programs, and clashes with import-linter.
	$(BIN)/pip install -q --no-deps acconeer-exptool
	@touch $@
