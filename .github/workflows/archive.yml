# Builds the relocatable archive on three systems, and tries an unpacked copy of it.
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
        include:
          # The archive needs a C library as new as the one that built it. This has glibc 2.28, as Slicer's builder does.
          - { name: linux, system: ubuntu-24.04, container: "almalinux:8" }
          - { name: macos, system: macos-14, container: "" }
          - { name: windows, system: windows-2022, container: "" }
    runs-on: ${{ matrix.system }}
    container: ${{ matrix.container }}
    defaults:
      run:
        shell: bash
    env:
      MACOSX_DEPLOYMENT_TARGET: "11.0"
    steps:
      - name: Install the build tools
        if: matrix.name == 'linux'
        run: |
          dnf install --assumeyes cmake diffutils gcc-toolset-13-gcc-c++ git make python3.11-pip
          alternatives --set python3 /usr/bin/python3.11
          curl --proto '=https' --silent --show-error --fail https://sh.rustup.rs | sh -s -- -y --default-toolchain none
          printf '%s\n' /opt/rh/gcc-toolset-13/root/usr/bin "$HOME/.cargo/bin" >>"$GITHUB_PATH"
      - uses: actions/checkout@v4
      - name: Install Rust
        run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - name: Fetch dcm2niix as its makers publish it
        run: |
          python3 -m pip install --only-binary :all: --no-deps --target fetched dcm2niix==1.0.20260724
          cp fetched/dcm2niix-*.dist-info/licenses/license.txt fetched/dcm2niix
      - name: Build
        run: |
          cmake -S . -B build -DFASCICLE_PACKAGED_DCM2NIIX=fetched/dcm2niix
          cmake --build build --config Release --parallel
      - name: Pack
        run: cpack --config build/CPackConfig.cmake -C Release -B archive
      - name: Try the unpacked copy
        run: tests/archive "$(find archive -maxdepth 1 -name '*.tar.gz' -o -maxdepth 1 -name '*.zip')"
      - uses: actions/upload-artifact@v4
        with:
          name: fascicle-${{ matrix.name }}
          path: archive/fascicle-*
