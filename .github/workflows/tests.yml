# This workflow has not yet been run on GitHub. See CONTRIBUTING.md.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    # .ci/run installs Debian's QGIS, Chromium and LibreOffice. With --init, the processes that tests end are reaped.
    container:
      image: debian:12
      options: --init
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  windows-and-macos:
    # These runners have no QGIS, Chromium or LibreOffice, so the tests that need one are skipped.
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: pyproject.toml
      - run: python -m pip install -e ".[test]"
      - run: python -m pytest -n auto
