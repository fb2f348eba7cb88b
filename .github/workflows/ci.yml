name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      scale:
        description: The scale of the figures. With paper, the full run follows the usual checks.
        type: choice
        options: [quick, paper]
        default: paper

permissions:
  contents: read

jobs:
  test-and-draw:
    runs-on: ubuntu-latest
    timeout-minutes: ${{ inputs.scale == 'paper' && 180 || 60 }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # The runner has Chrome but no TeX or pdftotext, and .ci/run installs packages only as root.
      - run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends poppler-utils texlive-latex-base texlive-latex-recommended
      - run: .ci/run
      - if: inputs.scale == 'paper'
        # In a folder of its own, so that a failed run cannot upload the committed figures/paper as its own.
        run: ./run check verify --directory ci-run --config scale=paper
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: figures
          path: |
            figures/quick
            results/logs
            ci-run/figures
            ci-run/results/logs
