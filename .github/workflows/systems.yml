name: Linux, macOS and Windows

on: [push, pull_request]

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, start: python3, bin: .venv/bin}
          - {os: macos-latest, start: python3, bin: .venv/bin}
          - {os: windows-latest, start: py, bin: .venv/Scripts}
    runs-on: ${{ matrix.os }}
    env:
      CI: ""  # the reference data are not in the repository, so their tests skip
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Run the README's two commands
        shell: python
        run: |
          import pathlib, subprocess
          lines = pathlib.Path("README.md").read_text(encoding="utf-8").splitlines()
          commands = [line for line in lines if line.startswith("${{ matrix.start }} -m venv")]
          assert len(commands) == 2
          for command in commands:
              subprocess.run(command, shell=True, check=True)
      - name: Check the published results and each command
        shell: bash
        run: |
          ${{ matrix.bin }}/mse verify configs --quiet
          ${{ matrix.bin }}/python .ci/smoke.py
