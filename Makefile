# Every target sets up what it needs in .venv. None needs root.
#
#   make demo [IMAGE=picture]   race OpenJPEG, try each method, and write jp2kit-demo/index.html
#   make test [ARGS="-k wild"]  run the tests
#   make test-thorough          run the slow cases; SHARE=0.1 SEED=1 draws a tenth of them
#   make test-neon              cross-compile the core for AArch64, and check it under qemu
#   make test-lowest [ARGS=...] run the tests with the lowest versions that pyproject.toml allows
#   make test-install           build and audit the sdist and wheel; install and run as a user would
#   make fuzz [SECONDS=60]      fuzz the C for that long a target, and Python with EXAMPLES=1000 a test
#   make fuzz-coverage          print how many lines of the C the fuzzers' inputs reach
#   make lint                   check style and types, and compile the C with warnings as errors
#   make bench [ARGS=...]       time jp2kit beside other codecs; SUITE=mosaic runs test_mosaic_speed.py alone
#   make figures SCRIPT=name    run a script of benchmarks/papers or benchmarks/speed
#   make clean                  remove what was built, but keep the installed packages

PYTHON ?= python3
SECONDS = 60
EXAMPLES = 1000
SHARE = 1
SEED = 1
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
FUZZ := PYTHONPATH=tests:tests/fuzz $(BIN)/python -m native.campaign

C_FILES := $(shell find csrc tests -name '*.[ch]')
C_SOURCES := $(filter csrc/%.c,$(C_FILES))
CYTHON_FILES := $(shell find jp2kit -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
# Folders are listed too, so that removing a file also causes a rebuild.
NATIVE_INPUTS := setup.py $(shell find csrc) $(CYTHON_FILES)
STRICT_CFLAGS := -std=c11 -O2 -Icsrc -Wall -Wextra -Wshadow -Werror

# Installs a list from pyproject.toml. `pip install .[dev]` would compile the extension again.
define install-requirements
$(BIN)/python -c 'import tomllib; toml = tomllib.load(open("pyproject.toml", "rb")); \
	print(*$(1), sep="\n")' > $@.txt
$(PIP) install --requirement $@.txt
mv $@.txt $@
endef

.PHONY: demo test test-thorough test-neon test-lowest test-install fuzz fuzz-coverage lint bench figures clean

demo: $(VENV)/.built $(VENV)/.demo-requirements
	$(BIN)/jp2kit demo --overwrite $(if $(IMAGE),"$(IMAGE)")

test: $(VENV)/.built $(VENV)/.dev-requirements
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

test-thorough:
	$(MAKE) test ARGS="-m thorough --ignore tests/codec/core/test_neon.py \
		--share $(SHARE) --share-seed $(SEED) $(ARGS)"

test-neon: $(VENV)/.built $(VENV)/.dev-requirements
	CI=true $(BIN)/python -m pytest -m thorough tests/codec/core/test_neon.py $(ARGS)

test-lowest:
	$(PYTHON) scripts/check_lowest.py --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

test-install:
	$(PYTHON) scripts/check_install.py

fuzz: $(VENV)/.built $(VENV)/.dev-requirements
	$(FUZZ) --seconds $(SECONDS)
	JP2KIT_FUZZ_EXAMPLES=$(EXAMPLES) $(MAKE) test ARGS="-m hypothesis"

fuzz-coverage: $(VENV)/.built $(VENV)/.dev-requirements
	$(FUZZ) --coverage

lint: $(VENV)/.dev-requirements
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(CYTHON_FILES)
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	echo $(C_SOURCES) | xargs -n 1 -P $$(getconf _NPROCESSORS_ONLN) \
		$(CC) $(STRICT_CFLAGS) -o /dev/null -c

bench: $(VENV)/.built $(VENV)/.dev-requirements
	$(BIN)/python -m pytest benchmarks/speed$(if $(SUITE),/test_$(SUITE)_speed.py) $(ARGS)

figures: $(VENV)/.built $(VENV)/.dev-requirements
	PYTHONPATH=tests:benchmarks $(BIN)/python benchmarks/*/$(SCRIPT).py

clean:
	rm -rf build dist jp2kit-demo benchmarks/.cache *.egg-info $(VENV)/.built
	rm -rf .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find jp2kit \( -name '*.so' -o -name '*.c' \) -delete
	find jp2kit tests benchmarks -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("jp2kit needs Python 3.11 or later: run make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.requirements: pyproject.toml | $(BIN)/python
	$(call install-requirements,toml["build-system"]["requires"] + toml["project"]["dependencies"])

$(VENV)/.demo-requirements: $(VENV)/.requirements
	$(call install-requirements,toml["project"]["optional-dependencies"]["demo"])

$(VENV)/.dev-requirements: $(VENV)/.requirements
	$(call install-requirements,toml["project"]["optional-dependencies"]["dev"])

$(VENV)/.built: $(VENV)/.requirements $(NATIVE_INPUTS)
	find jp2kit -name '*.so' -delete # one with another suffix would hide the new one
	$(PIP) install --no-deps --no-build-isolation --editable .
	touch $@
