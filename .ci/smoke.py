"""Run each command once, briefly, with whatever versions are installed beside this Python."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SMALL = "--replicates 4 --quiet"
COMMANDS = [
    "init .",
    "list",
    "schema",
    "validate configs/krill_mpc.yaml tutorial/my_model.yaml",
    "inspect configs/depensation.yaml",
    f"run configs/krill_mpc.yaml {SMALL} --set years=5 --set procedures.mpc.backend=cvxpy",
    f"run tutorial/my_rule.yaml {SMALL} --workers 2 -o rule.h5",
    "run tutorial/my_rule.yaml --replicates 6 --resume -o rule.h5",
    "report rule.h5 -o report.html",
    "report rule.h5 --format csv --figures figures",
    f"sweep scenarios/krill.yaml {SMALL} --over model.mortality=0.1,0.2",
    f"tune configs/random_search.yaml {SMALL} --set tune.candidates=4 --set tune.constraints=null",
    f"sensitivity configs/krill_global_sensitivity.yaml {SMALL} --set sensitivity.samples=4",
    "condition past.yaml --quiet",
    "run configs/full_mse.yaml --replicates 2 --quiet",
    f"refpoints scenarios/groundfish.yaml {SMALL}",
    f"run scenarios/krill_grym.yaml {SMALL}",
    f"run configs/scotia_sea_closures.yaml {SMALL}",
    "import tutorial/ss3 -o imported.yaml",
    f"run imported.yaml {SMALL}",
    "verify configs/krill_mpc.yaml --quiet",
    "advise tutorial/my_stock.yaml surveys.xlsx --procedure ices",
]
PAST = """extends: scenarios/krill.yaml
condition:
  parameters: {model.mortality: [0.05, 0.5]}
  calendar: {prey: {variable: prey_biomass, values: {3: 6600}}}
"""


def main() -> None:
    import openpyxl

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        Path("past.yaml").write_text(PAST)
        book = openpyxl.Workbook()
        for row in [["year", "index", "catch"], *([2020 + i, 2e4 + i, 7e3] for i in range(6))]:
            book.active.append(row)
        book.save("surveys.xlsx")
        for command in COMMANDS:
            print(f"mse {command}", flush=True)
            words = [sys.executable, "-m", "mse_cli", *command.split()]
            subprocess.run(words, check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    main()
