name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

env:
  E2E_PROVIDER: kind
  # Ubuntu's AppArmor lets a browser make its sandbox only if it has a profile. The runner's Chrome has one, and its
  # Chromium has none.
  CHROMIUM: google-chrome

jobs:
  kind:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/toolchains
      - run: .ci/run

  neighbours:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/toolchains
      - run: make e2e-neighbours

  stores:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/toolchains
      - run: make test-stores

  upgrade:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          # It builds the first release from the history.
          fetch-depth: 0
      - uses: ./.github/actions/toolchains
      - name: Upgrade on the local cluster, which needs root and alone can make an image of that release
        run: |
          sudo --preserve-env env "PATH=$PATH" "HOME=$HOME" E2E_PROVIDER=local make e2e-upgrade
          sudo chown -R "$USER" ~/.cargo ~/.cache/foresail
