# The real recordings are not in the repository, so the tests end by listing what they left out.
name: checks

on:
  push:
  pull_request:

permissions:
  contents: read

concurrency:
  group: checks-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    # .ci/run installs Chromium from Debian, as root.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - name: Install Python and the Rust linters
        run: |
          apt-get update -qq
          apt-get install -y -qq python3-venv python3-dev
          rustup component add clippy rustfmt
          git config --global --add safe.directory '*'
      - run: bash .ci/run
