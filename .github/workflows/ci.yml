name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    container:
      image: python:${{ matrix.python }}-bookworm
      options: --privileged --init  # the test Slurm needs a mount namespace
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: make lowest
