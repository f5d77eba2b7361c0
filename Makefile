# make               the libraries, in target/release
# make example       builds and runs the examples
# make test          the Rust tests, and real programs against the libraries
# make install       under PREFIX; honours DESTDIR; NAG_ALIASES=1 adds -lnag and -lnag_nag
# make uninstall     with the same PREFIX and DESTDIR
# make bench         the figures of docs/performance.md
# make lint, make test-install, make header, make clean: see docs/contributing.md

PREFIX ?= /usr/local
DESTDIR ?=
NAG_ALIASES ?= 0
CARGO ?= cargo
ifeq ($(origin FC),default)
FC = gfortran
endif

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
RELEASE := $(TARGET)/release
DIST := $(TARGET)/dist
VENV := $(TARGET)/venv
SOURCES := Cargo.toml Cargo.lock build.rs $(shell find src -type f)
REQUIRE := sh packaging/require.sh
export PREFIX DESTDIR NAG_ALIASES CARGO CC CXX FC VERSION TARGET RELEASE DIST VENV

.PHONY: all example test test-install install uninstall bench lint header clean rust fortran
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

test: all fortran $(DIST)/libboxnewton64.so.0
	@$(REQUIRE) g++:$(firstword $(CXX)) valgrind binutils:readelf
	@bash tests/run.sh

test-install: rust fortran
	@$(REQUIRE) git cmake pkg-config binutils:readelf
	@bash tests/install.sh

# The libraries to install have a soname. Those in target/release have none, so that a program can
# run against them where they lie; hence the second build folder. Weakening three symbols lets the
# archive link beside a Rust archive that was built with LTO.
$(DIST)/lib%.so.0: $(SOURCES)
	@$(MAKE) -s rust
	$(CARGO) rustc --release --lib --target-dir $(DIST) $(if $(findstring 64,$*),--features ilp64) \
	    -- -C link-arg=-Wl,-soname,$(@F)
	objcopy --wildcard -W rust_eh_personality -W '*EMPTY_PANIC*' -W '*ARGV_INIT_ARRAY*' \
	    $(DIST)/release/libboxnewton.a $(DIST)/lib$*.a
	cp $(DIST)/release/libboxnewton.so $@
	ln -sf $(@F) $(DIST)/lib$*.so

$(DIST)/%/nag_library.mod: include/nag_library.f90 | fortran
	mkdir -p $(@D)
	$(FC) -fsyntax-only $(if $(findstring 64,$*),-fdefault-integer-8) -J$(@D) $<
	touch $@

install: $(foreach name,boxnewton boxnewton64,$(DIST)/lib$(name).so.0 $(DIST)/$(name)/nag_library.mod)
	@sh packaging/install.sh install

uninstall:
	@sh packaging/install.sh uninstall

$(VENV)/ready: benches/requirements.txt
	@$(REQUIRE) python3
	python3 -m venv $(VENV) || { echo "Run: sudo apt-get install python3-venv" >&2; exit 1; }
	$(VENV)/bin/pip install --quiet -r $<
	touch $@

# Only the problems' source is wanted from optiprofiler, so its own needs are left out.
bench: all $(VENV)/ready
	@$(REQUIRE) liblbfgsb0:liblbfgsb.so.0 libopenblas-dev:libopenblas.so.0
	$(VENV)/bin/pip install --quiet --no-deps optiprofiler==2.0.0
ifneq ($(wildcard benches/run.sh),)
	bash benches/run.sh $(BENCH)
else
	$(VENV)/bin/python -B benches/scoreboard/score.py $(RELEASE)/libboxnewton.so --profile docs/profile.svg $(BENCH)
	$(CARGO) bench --quiet --bench dense_kernel
endif

benches = $(shell find benches -name '*.$(1)')

lint: rust $(VENV)/ready
	@$(REQUIRE) shellcheck
	$(CARGO) fmt --check
	$(CARGO) clippy --all-targets -- -D warnings
	$(CARGO) clippy --features ilp64 -- -D warnings
	$(CC) -std=c99 -Wall -Wextra -Werror -pedantic -fsyntax-only src/ffi/*.c
	$(CC) -std=gnu11 -Wall -Wextra -Werror -fsyntax-only -Iinclude $(call benches,c)
	shellcheck -x .ci/run tests/*.sh packaging/*.sh $(call benches,sh)
	$(VENV)/bin/ruff check --no-cache benches
	$(VENV)/bin/ruff format --no-cache --check benches
	$(VENV)/bin/mypy --strict --cache-dir $(TARGET)/mypy $(call benches,py)

header: rust
	BOXNEWTON_WRITE_HEADER=1 $(CARGO) test --quiet --test suite the_header_is_up_to_date

clean:
	$(CARGO) clean
