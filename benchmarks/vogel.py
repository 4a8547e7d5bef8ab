"""Tables 3 to 7 of Vogel et al. (2020) at a share of 0.5: `python -m benchmarks.vogel`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row
from engine.analyses.simultaneous.joint import joint_inference
from engine.core.parallel import stream
from engine.options import SimultaneousOptions

LEVEL, DRAWS = 0.05, 1000
RULES = ("normal", "max", "min", "individual")
# Each table's subgroups and endpoints.
TABLES = {
    "3": ("all,s=1", "y"),
    "4": ("all,s=1,s=0", "y"),
    "5": ("all,s=1,t=1", "y"),
    "6": ("all,s=1,s=0,t=1,t=0", "y"),
    "7": ("all,s=1", "y; z"),
}
# Unadjusted, Bonferroni, cell means, and the marginal models under each of `RULES`.
PUBLISHED = {
    ("3", 50): (0.0836, 0.0443, 0.0519, 0.0636, 0.0557, 0.0478, 0.0511),
    ("3", 500): (0.0840, 0.0425, 0.0499, 0.0520, 0.0506, 0.0496, 0.0498),
    ("4", 50): (0.1168, 0.0430, 0.0501, 0.0690, 0.0593, 0.0471, 0.0524),
    ("4", 500): (0.1122, 0.0400, 0.0478, 0.0489, 0.0485, 0.0476, 0.0477),
    ("5", 50): (0.1129, 0.0410, None, 0.0671, 0.0585, 0.0467, 0.0508),
    ("5", 500): (0.1110, 0.0406, None, 0.0514, 0.0507, 0.0493, 0.0497),
    ("6", 50): (0.1714, 0.0423, None, 0.0780, 0.0639, 0.0475, 0.0537),
    ("6", 500): (0.1724, 0.0399, None, 0.0505, 0.0499, 0.0491, 0.0493),
    ("7", 50): (0.1287, 0.0380, None, 0.0679, 0.0572, 0.0456, 0.0510),
    ("7", 500): (0.1262, 0.0372, None, 0.0522, 0.0512, 0.0501, 0.0506),
}


def one_trial(paper_table: str, patients: int, number: int) -> list[float]:
    """Each method's smallest p-value, in a simulated trial without any effect."""
    rng, each = stream(0, f"vogel-{paper_table}-{patients}", number), np.arange(patients)
    y, noise = rng.normal(0, 5, (2, patients))
    halves = {"s": 1 * (each < patients / 2), "t": rng.integers(2, size=patients)}
    table = pd.DataFrame({"arm": each % 2, **halves, "y": y, "z": 0.8 * y + 0.6 * noise})
    subgroups, endpoints = TABLES[paper_table]
    options: dict[str, Any] = {"arm": "arm", "treated": 1, "draws": DRAWS, "seed": number}
    result = engine.simultaneous(table, **options, subgroups=subgroups, endpoints=endpoints)
    rows = result.rows.dropna(subset="p_adjusted")
    estimate, se, df = rows[["estimate", "se", "df"]].to_numpy().T
    found = [rows[name].min() for name in ("p_unadjusted", "p_bonferroni", "p_cell_means")]
    for rule in RULES[:-1]:
        settings = SimultaneousOptions.parse(options | {"df": rule})
        joint = joint_inference(estimate, se, df, np.array(result.correlation), settings, None)
        found.append(joint["p_adjusted"].min())
    return [*found, rows["p_adjusted"].min()]


def main() -> None:
    study = Study.from_command_line(__doc__, TABLES)
    print_head("Table", "N", "Unadjusted", "Bonferroni", "Cell means", *RULES)
    for (table, patients), published in PUBLISHED.items():
        if table in study.cells:
            p = study.repeat(f"vogel-{table}-{patients}", partial(one_trial, table, patients))
            pairs = zip((p <= LEVEL).mean(axis=0), published, strict=True)
            cells = [f"{ours:.3f} ({theirs:.3f})" if theirs else "" for ours, theirs in pairs]
            print_row(table, patients, *cells)


if __name__ == "__main__":
    main()
