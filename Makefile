# make               the libraries, in target/release
# make example       builds and runs the examples
# make example-openmp, example-rayon, example-mpi   the examples that evaluate in parallel
# make test          the Rust tests, and real programs against the libraries
# make install       under PREFIX; honours DESTDIR and LIBDIR; NAG_ALIASES=1 adds -lnag, -lnag_nag, -lnag_mkl
# make uninstall     with the same PREFIX, DESTDIR and LIBDIR
# make dist          a package for Linux that needs no Rust, in target
# make bench         the figures of docs/performance.md
# make lint, test-scan, test-install, test-compilers, test-platforms, header, clean: see CONTRIBUTING.md

PREFIX ?= /usr/local
DESTDIR ?=
# Not taken from the environment, where other builds give this name other meanings.
LIBDIR = lib
NAG_ALIASES ?= 0
CARGO ?= cargo
MPICC ?= mpicc
MPIEXEC ?= mpiexec
RANKS ?= 2
ifeq ($(origin FC),default)
FC = gfortran
endif

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
CROSS := $(if $(CARGO_BUILD_TARGET),$(CARGO_BUILD_TARGET)/)
RELEASE := $(TARGET)/$(CROSS)release
DIST := $(TARGET)/$(CROSS)dist
ZIG ?= $(TARGET)/zig/zig
VENV := $(TARGET)/venv
SOURCES := Cargo.toml Cargo.lock build.rs packaging/libraries.sh packaging/system.sh \
    include/boxnewton.h $(shell find src -type f)
LIBRARIES := $(DIST)/boxnewton.linked $(DIST)/boxnewton64.linked
MODULES := $(DIST)/boxnewton/nag_library.mod $(DIST)/boxnewton64/nag_library.mod
REQUIRE := sh packaging/require.sh
# Exporting the default CC would make cargo rebuild whenever it is next run by hand.
export PREFIX DESTDIR LIBDIR NAG_ALIASES CARGO CXX FC VERSION TARGET RELEASE DIST VENV ZIG
new_venv = @$(REQUIRE) python3 && { python3 -m venv $(1) || \
    { echo "Run: sudo apt-get install python3-venv" >&2; exit 1; }; }

.PHONY: all example test test-scan test-install test-compilers test-platforms install uninstall dist bench
.PHONY: example-openmp example-rayon example-mpi lint header clean rust fortran
.NOTPARALLEL:

all: rust
	$(CARGO) build --release

rust:
	@command -v $(CARGO) >/dev/null || { echo "Rust is missing. Run:" \
	    "curl --proto '=https' -sSf https://sh.rustup.rs | sh" >&2; exit 1; }
	@$(REQUIRE) gcc:$(firstword $(CC))

fortran:
	@$(REQUIRE) gfortran:$(firstword $(FC))

example: all fortran
	@$(REQUIRE) g++:$(firstword $(CXX))
	@sh packaging/examples.sh

# Without OpenMP the pragma would be ignored, so warnings are errors.
parallel_example = mkdir -p $(TARGET)/examples && $(1) -std=c99 -O2 -Wall -Wextra -Werror -pedantic \
    examples/parallel/$(2).c -Iinclude $(RELEASE)/libboxnewton.a -lm -o $(TARGET)/examples/$(2)

example-openmp: all
	$(call parallel_example,$(CC) -fopenmp,openmp)
	$(TARGET)/examples/openmp

example-rayon: rust
	$(CARGO) run --release --example rayon

example-mpi: all
	@$(REQUIRE) mpich:$(firstword $(MPIEXEC)) libmpich-dev:$(firstword $(MPICC))
	$(call parallel_example,$(MPICC),mpi)
	$(MPIEXEC) -n $(RANKS) $(TARGET)/examples/mpi

test: all fortran $(LIBRARIES) $(if $(ONLY),,test-scan)
	@$(REQUIRE) g++:$(firstword $(CXX)) valgrind binutils:readelf
	@bash tests/run.sh "$(ONLY)"

test-scan: all fortran $(LIBRARIES)
	@$(REQUIRE) binutils:readelf mawk gawk busybox
	@bash tests/scan.sh "$(ONLY)"

test-install: dist
	@$(REQUIRE) g++:$(firstword $(CXX)) git cmake pkg-config binutils:readelf
	@bash tests/install.sh "$(ONLY)"

test-compilers: $(LIBRARIES) $(MODULES)
	@$(REQUIRE) cmake binutils:readelf
	@bash tests/compilers.sh "$(ONLY)"

test-platforms: rust $(ZIG)
	@bash tests/platforms.sh "$(ONLY)"

# The libraries to install are made from cargo's archives. The two widths of integer keep their
# results apart, but share one build folder, and so one build of the dependencies.
$(DIST)/libboxnewton.a: $(SOURCES)
	@$(MAKE) -s all
	sh packaging/libraries.sh archive boxnewton $(DIST) $(RELEASE)/libboxnewton.a

$(DIST)/libboxnewton64.a: $(SOURCES)
	@$(MAKE) -s rust
	CARGO_BUILD_BUILD_DIR=$(TARGET) $(CARGO) rustc --release --lib --crate-type staticlib \
	    --features ilp64 --target-dir $(TARGET)/ilp64
	sh packaging/libraries.sh archive boxnewton64 $(DIST) $(TARGET)/ilp64/$(CROSS)release/libboxnewton.a

# The shared library's name depends on the system, so an empty file stands for it.
$(DIST)/%.linked: $(DIST)/lib%.a
	sh packaging/libraries.sh shared $* $(DIST) $<
	touch $@

$(DIST)/%/nag_library.mod: include/nag_library.f90 | fortran
	mkdir -p $(@D)
	$(FC) -fsyntax-only $(if $(findstring 64,$*),-fdefault-integer-8) -J$(@D) $<
	touch $@

install: $(LIBRARIES) $(MODULES)
	@sh packaging/install.sh install

uninstall:
	@sh packaging/install.sh uninstall

dist: $(LIBRARIES) $(MODULES) $(ZIG)
	@sh packaging/dist.sh

$(ZIG):
	$(call new_venv,$(@D)/venv)
	$(@D)/venv/bin/pip install --quiet ziglang==0.15.2
	cd $(@D) && ln -sf venv/lib/python*/site-packages/ziglang/zig zig

$(VENV)/ready: benches/requirements.txt
	$(call new_venv,$(VENV))
	$(VENV)/bin/pip install --quiet -r $<
	touch $@

# Only the problems' source is wanted from optiprofiler, so its own needs are left out.
bench: all $(VENV)/ready
	@$(REQUIRE) liblbfgsb0:liblbfgsb.so.0 libopenblas-dev:libopenblas.so.0 libminpack1:libminpack.so.1
	$(VENV)/bin/pip install --quiet --no-deps optiprofiler==2.0.0
	bash benches/run.sh $(BENCH)

benches = $(shell find benches -name '*.$(1)')

lint: rust fortran $(VENV)/ready
	@$(REQUIRE) shellcheck
	$(CARGO) fmt --check
	$(CARGO) clippy --all-targets -- -D warnings
	$(CARGO) clippy --features ilp64 -- -D warnings
	$(CC) -std=c99 -Wall -Wextra -Werror -pedantic -fsyntax-only src/ffi/*.c
	$(CC) -std=gnu11 -Wall -Wextra -Werror -fsyntax-only -Iinclude $(call benches,c)
	$(FC) -std=f2008 -Wall -Wextra -Werror -fsyntax-only -J$(TARGET) include/*.f90
	shellcheck -x .ci/run tests/*.sh packaging/*.sh scan/boxnewton-scan scan/*.sh $(call benches,sh)
	$(VENV)/bin/ruff check --no-cache benches packaging tests
	$(VENV)/bin/ruff format --no-cache --check benches packaging tests
	$(VENV)/bin/mypy --strict --cache-dir $(TARGET)/mypy $(call benches,py) packaging/*.py tests/*.py
	$(VENV)/bin/python tests/imports.py
	$(VENV)/bin/python tests/links.py

header: rust
	BOXNEWTON_WRITE_HEADER=1 $(CARGO) test --quiet --test suite the_header_is_up_to_date

clean:
	$(CARGO) clean
