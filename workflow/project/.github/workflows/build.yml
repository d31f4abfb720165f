# Rebuilds the assessment at each push, and keeps the chapter as an artifact.
# Under Settings > Secrets and variables > Actions, set the variable CRABSAFE_SOURCE to what pip
# installs crabsafe from: git+https://ADDRESS/crabsafe.git@TAG, or a wheel in this repository.
name: build
on: [push, workflow_dispatch]
permissions:
  contents: read
jobs:
  chapter:
    runs-on: ubuntu-latest
    env:
      CRABSAFE_SOURCE: ${{ vars.CRABSAFE_SOURCE }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install "${CRABSAFE_SOURCE:?Set this repository variable; see build.yml}"
      - run: snakemake --cores 4
      - uses: actions/upload-artifact@v4
        with:
          name: chapter
          path: results/*/report/safe.*
          if-no-files-found: error
