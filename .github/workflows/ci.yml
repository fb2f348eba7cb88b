name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test-and-draw:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # The runner has Chrome but no TeX, and .ci/run installs packages only as root.
      - run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends poppler-utils texlive-latex-base texlive-latex-recommended
      - run: .ci/run
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: figures
          path: |
            figures/quick
            results/logs
