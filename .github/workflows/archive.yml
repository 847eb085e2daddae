# Builds the relocatable archive on three systems, and runs the demo from an unpacked copy of it.
name: archive

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  archive:
    strategy:
      fail-fast: false
      matrix:
        # An old Ubuntu, since the archive needs a C library at least as new as the one that built it.
        system: [ubuntu-22.04, macos-14, windows-2022]
    runs-on: ${{ matrix.system }}
    defaults:
      run:
        shell: bash
    env:
      MACOSX_DEPLOYMENT_TARGET: "11.0"
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - name: Build
        run: cmake -S . -B build && cmake --build build --config Release --parallel
      - name: Pack
        run: cpack --config build/CPackConfig.cmake -C Release -B archive
      - name: Run the unpacked copy
        run: |
          mkdir unpacked && cd unpacked
          cmake -E tar xf "$(find ../archive -maxdepth 1 -name '*.tar.gz' -o -maxdepth 1 -name '*.zip')"
          cd fascicle-*
          bin/fascicle demo -o from-shell
          cli-modules/FascicleDemo --output_folder from-module
          cmp from-shell/tracts.trx from-module/tracts.trx
      - uses: actions/upload-artifact@v4
        with:
          name: fascicle-${{ matrix.system }}
          path: archive/fascicle-*
