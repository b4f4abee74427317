name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - name: Install
        # No test needs the Dockerfile's linter, which is a binary for each system.
        run: |
          python docker/requirements.py dev | grep -v hadolint > "$RUNNER_TEMP/requirements.txt"
          python -m pip install --requirement "$RUNNER_TEMP/requirements.txt" --editable .
      - run: gpucat doctor
      - name: Test
        # With CI set, a missing PyTorch, CuPy or Chromium fails its tests. Here they are skipped.
        run: env -u CI python -m pytest -n 2
