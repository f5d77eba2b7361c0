# All the logic is in `.ci/run` and the Makefile, where it can be run by hand.
name: CI
on: [push, pull_request]
permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # As root on Debian 12, each target installs the packages that it lacks.
    container: rust:1-bookworm
    strategy:
      fail-fast: false
      matrix:
        command: [.ci/run, make test-compilers, make test-platforms]
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: apt-get update && apt-get install -y python3-venv
      - run: rustup component add clippy rustfmt rust-docs
      - run: git config --global --add safe.directory '*'
      - run: ${{ matrix.command }}
