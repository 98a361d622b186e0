name: Installers

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-22.04, program: dist/beamlab/beamlab, package: dist/*.deb }
          - { os: windows-latest, program: dist/beamlab/beamlab.exe, package: dist/*-setup.exe }
          - { os: macos-latest, program: dist/beamlab.app/Contents/MacOS/beamlab, package: dist/*.dmg }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y dpkg-dev $(cat installers/linux/packages.txt)
      - if: runner.os == 'Windows'
        run: choco install nsis --yes --no-progress
      - run: python installers/build.py
      - run: python installers/check.py ${{ matrix.program }}
      - uses: actions/upload-artifact@v4
        with:
          name: beamlab-${{ runner.os }}
          path: ${{ matrix.package }}
          if-no-files-found: error
