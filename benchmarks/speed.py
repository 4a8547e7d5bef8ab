"""Whole commands from a cold start, without a cache: `python -m benchmarks.speed [CASE ...]`."""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

from benchmarks import public_data
from benchmarks.measure import cold_command, yardstick
from engine.simulate import DEMOS

_GUSTO = {
    "arm": "tx",
    "treated": "tPA",
    "control": "SK",
    "outcome": "day30",
    "event": 1,
    "covariates": public_data.GUSTO_COVARIATES,
}
_DEMO = DEMOS["cardiovascular"]
CASES: dict[str, dict[str, Any]] = {
    "demo": _DEMO.options,
    "demo-binary": DEMOS["cardiovascular-binary"].options,
    "demo-time": DEMOS["cardiovascular-time"].options,
    "demo-compare": {**_DEMO.options, "compare": True},
    "gusto": _GUSTO,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        demo, spec = Path(folder, "demo.csv"), Path(folder, "spec.json")
        _DEMO.table().to_csv(demo, index=False)
        unit = yardstick()
        print(f"Yardstick: {unit:.2f} s\n\n| Case | Seconds | Yardsticks | Peak MB |")
        for case in arguments.cases:
            file = public_data.folder() / "trials/gusto.csv.gz" if case == "gusto" else demo
            spec.write_text(json.dumps(CASES[case]))
            command = ["screen", str(file), "--spec", str(spec), "--json"]
            taken, peak = cold_command(command, arguments.repeats)
            print(f"| {case} | {taken:.1f} | {taken / unit:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
