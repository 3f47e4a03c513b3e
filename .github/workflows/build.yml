name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Lint, type-check, test and build
        run: bash .ci/run

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, program: dist/cvel/cvel }
          - { os: windows-latest, program: dist/cvel/cvel.exe }
          - { os: macos-latest, program: dist/CVEL.app/Contents/MacOS/cvel }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build
        run: python packaging/bootstrap.py build
      - name: Self-test the build
        run: ${{ matrix.program }} self-test
      - uses: actions/upload-artifact@v4
        with:
          name: cvel-${{ matrix.os }}
          path: dist/cvel-*
          if-no-files-found: error
      # The check job tests Linux. With CI set, a skip fails, and the tests that need Linux must skip here.
      - name: Test
        if: runner.os != 'Linux'
        run: env -u CI python packaging/bootstrap.py test
