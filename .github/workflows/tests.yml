# The README's test command on each system. This workflow has never been run.
name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: ubuntu-latest
            python: python3
            browser: /usr/bin/google-chrome
          - os: macos-latest
            python: python3
            browser: /Applications/Google Chrome.app/Contents/MacOS/Google Chrome
          - os: windows-latest
            python: py
            browser: C:\Program Files\Google\Chrome\Application\chrome.exe
    env:
      SIZER_BROWSER: ${{ matrix.browser }}
      PY_PYTHON: "3.12" # or `py` would take the runner's newest
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
          cache: pip
          cache-dependency-path: requirements-dev.lock
      - run: ${{ matrix.python }} scripts/bootstrap.py test
