name: ci
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: envs/requirements.txt
      - run: sudo apt-get update && sudo apt-get install --yes poppler-utils
      - run: make lint
      - run: make test
      - run: make
      - uses: actions/upload-artifact@v4
        with:
          name: chapters
          path: results/*/report/safe.*
          if-no-files-found: error
