# Every target does its own set-up, in .venv, and builds the kernels again when their source has changed.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
PIP := $(BIN)/python -m pip --disable-pip-version-check
KERNEL_SOURCES := CMakeLists.txt $(shell find native -type f)
# More compilers than cores would only hold up the one long source.
export CMAKE_BUILD_PARALLEL_LEVEL ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

MACHINE := $(shell uname -m)
WHEEL_PYTHON ?= $(shell $(PYTHON) -c 'import sys; print(*sys.version_info[:2], sep=".")')
WHEEL_TOOLS := build/wheel-$(WHEEL_PYTHON)
WHEEL_PIP := $(WHEEL_TOOLS)/bin/python -m pip --disable-pip-version-check
WHEEL_CXX := $(MACHINE)-conda-linux-gnu-g++
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
CONDA_PLATFORM := linux-$(MACHINE:x86_64=64)

.PHONY: run all wheel test test-slow lint clean
.NOTPARALLEL:

run: $(VENV)/.installed
	$(BIN)/primehunt plan configs/quickstart.toml
	$(BIN)/primehunt run configs/quickstart.toml
	$(BIN)/primehunt primes --campaign quickstart

# The kernels for every instruction set, where `run` builds only those for this CPU.
all: $(VENV)/.installed-all

# A wheel for Linux with glibc 2.28 or later. The compiler, those old headers and Python come from conda-forge.
# The C++ library is linked in, since an old system's is too old for C++20. GCC's own specs replace conda's,
# which would have the kernels look for libraries in the build folder.
wheel: $(WHEEL_TOOLS)/.installed
	rm -rf build/unchecked
	$(WHEEL_TOOLS)/bin/$(WHEEL_CXX) -dumpspecs > $(WHEEL_TOOLS)/plain.specs
	PATH="$(CURDIR)/$(WHEEL_TOOLS)/bin:$$PATH" SKBUILD_BUILD_DIR=$(WHEEL_TOOLS)-build PRIMEHUNT_THIS_CPU_ONLY=OFF \
	CXX=$(WHEEL_CXX) CXXFLAGS= \
	LDFLAGS="-static-libstdc++ -Wl,--exclude-libs,ALL -specs='$(CURDIR)/$(WHEEL_TOOLS)/plain.specs'" \
	$(WHEEL_PIP) wheel --quiet --no-deps --no-build-isolation --wheel-dir build/unchecked .
	PATH="$(CURDIR)/$(WHEEL_TOOLS)/bin:$$PATH" \
	auditwheel repair --plat manylinux_2_28_$(MACHINE) --only-plat --wheel-dir dist build/unchecked/*.whl

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(PYTEST_ARGS)

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -m slow $(PYTEST_ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(filter %.cpp %.hpp,$(KERNEL_SOURCES))

clean:
	rm -rf $(VENV) build dist

# Each of these builds holds all that those before it have.
$(VENV)/.installed: THIS_CPU_ONLY := ON
$(VENV)/.installed-all: IMPLIED := $(VENV)/.installed
$(VENV)/.installed-dev: IMPLIED := $(VENV)/.installed $(VENV)/.installed-all
$(VENV)/.installed-dev: EXTRAS := dev postgres
# A run imports a small part of what is installed, and Python compiles that part as it goes.
$(VENV)/.installed: PIP_OPTIONS := --no-compile
unexport PYTHONDONTWRITEBYTECODE

# The dependencies are fetched while the kernels compile. The build tools live in the venv, not in a throwaway
# environment, so that a second build is incremental.
$(VENV)/.installed $(VENV)/.installed-all $(VENV)/.installed-dev: $(VENV)/.build-tools $(KERNEL_SOURCES)
	@echo "Installing primehunt and compiling its kernels for $(if $(THIS_CPU_ONLY),this CPU,every CPU)."
	@rm -f $(VENV)/.installed*
	@$(BIN)/python -c '$(DEPENDENCIES)' $(EXTRAS) > $(VENV)/requirements.txt
	$(PIP) install --quiet --prefer-binary $(PIP_OPTIONS) --requirement $(VENV)/requirements.txt & fetching=$$!; \
	PRIMEHUNT_THIS_CPU_ONLY=$(or $(THIS_CPU_ONLY),OFF) $(PIP) install --quiet --no-deps --no-build-isolation --editable .; \
	built=$$?; wait $$fetching && exit $$built
	@touch $(IMPLIED) $@

# $(call need,COMMAND,WHAT,PACKAGES) stops with advice unless the command succeeds.
need = @$(1) >/dev/null 2>&1 || { echo "primehunt needs $(2). $(3)" >&2; exit 1; }
PYTHON_ADVICE := Install it; if it is not python3, name it: make PYTHON=python3.12
VENV_ADVICE := On Debian or Ubuntu: sudo apt install python3-venv
HEADERS_ADVICE := On Debian or Ubuntu: sudo apt install python3-dev. On Fedora: sudo dnf install python3-devel
COMPILER_ADVICE := On Debian or Ubuntu: sudo apt install g++. On Fedora: sudo dnf install gcc-c++. \
On macOS: xcode-select --install
# Ray has wheels for no other Python. pyproject.toml gives the same versions.
IS_SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
HAS_THE_GIL := import sys, sysconfig; sys.exit(bool(sysconfig.get_config_var("Py_GIL_DISABLED")))
IS_NO_INTEL_MAC := import platform, sys; sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64"))
HEADERS := $$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')
BUILD_REQUIRES := import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])
DEPENDENCIES := import sys, tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
extras = map(project["optional-dependencies"].get, sys.argv[1:]); print(*sum(extras, project["dependencies"]), sep="\n")

$(VENV)/.build-tools: pyproject.toml
	$(call need,$(PYTHON) -c '$(IS_SUPPORTED)',Python 3.11 to 3.14,$(PYTHON_ADVICE))
	$(call need,$(PYTHON) -c '$(HAS_THE_GIL)',a Python that is not free-threaded,$(PYTHON_ADVICE))
	$(call need,$(PYTHON) -c '$(IS_NO_INTEL_MAC)',Linux or an ARM Mac,Ray has no wheel for an Intel Mac.)
	$(call need,$(PYTHON) -c 'import ensurepip; import venv',Python's venv module,$(VENV_ADVICE))
	$(call need,test -f "$(HEADERS)/Python.h",the Python headers,$(HEADERS_ADVICE))
	$(call need,$(CXX) -std=c++20 -fsyntax-only -x c++ /dev/null,a C++20 compiler,$(COMPILER_ADVICE))
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) install --quiet --no-compile cmake ninja $$($(BIN)/python -c '$(BUILD_REQUIRES)')
	@touch $@

$(WHEEL_TOOLS)/.installed: pyproject.toml
	$(call need,test "$$(uname -s)" = Linux,Linux for this wheel,On a Mac use cibuildwheel.)
	$(call need,test -n "$(CONDA)",micromamba or conda for the wheel,With Docker use cibuildwheel instead.)
	test -x $(WHEEL_TOOLS)/bin/pip || $(CONDA) create --quiet --yes --prefix "$(CURDIR)/$(WHEEL_TOOLS)" \
	--override-channels --channel conda-forge python=$(WHEEL_PYTHON) pip \
	gxx_impl_$(CONDA_PLATFORM)=12 sysroot_$(CONDA_PLATFORM)=2.28
	$(WHEEL_PIP) install --quiet auditwheel patchelf cmake ninja $$($(WHEEL_TOOLS)/bin/python -c '$(BUILD_REQUIRES)')
	@touch $@
