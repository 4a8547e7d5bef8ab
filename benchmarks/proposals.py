"""How often proposed roles are wrong or left open: `python -m benchmarks.proposals`.

Each set of files is proposed for as it is; with meaningless column names; and with those names
but the arm and the endpoint given. The last cell times large tables. With --quick only two files
of each set are used, and the tables are too small to mean anything.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks import proposal_held_out as held_out
from benchmarks import proposal_held_out_kinds as kinds
from benchmarks import proposal_unseen as unseen
from benchmarks import public_data
from benchmarks.measure import seconds
from benchmarks.proposal_key import KEYS, Key
from benchmarks.proposal_score import Score, score, score_nameless
from benchmarks.study import Study, print_head, print_row

SETS = (*KEYS, "held-out-r", "held-out-simulated", "unseen")
WAYS = ("as they are", "meaningless", "meaningless, arm and endpoint given")


def files(name: str, most: int | None = None) -> Iterator[tuple[str, pd.DataFrame, Key]]:
    """The tables of one set with their keys. A file that the reader refuses is reported."""
    if name == "held-out-simulated":
        for file, (make, key) in list((kinds.SIMULATED | held_out.SIMULATED).items())[::-1][:most]:
            yield file, make(), key
    elif name in ("held-out-r", "unseen"):
        known = unseen.FROM_R if name == "unseen" else held_out.FROM_R | kinds.FROM_R
        keys = dict(list(known.items())[:most])
        with tempfile.TemporaryDirectory() as folder:
            tables = held_out.export_from_r(keys, Path(folder))
        yield from [(file, tables[file], key) for file, key in keys.items()]
    else:
        for file, key in list(KEYS[name].items())[:most]:
            try:
                yield file, engine.read_table(public_data.folder() / name / file), key
            except engine.InputError as error:
                print(f"{file} is not scored: {error}", file=sys.stderr)


def _print_set(name: str, quick: bool) -> None:
    scores: dict[str, list[Score]] = {way: [] for way in WAYS}
    for file, table, key in files(name, 2 if quick else None):
        found = [score(table, engine.propose_roles(table), key)]
        found += [score_nameless(table, key, given) for given in (False, True)]
        for way, one in zip(WAYS, found, strict=True):
            scores[way].append(one)
            if one.wrong:
                print(f"{file} ({way}): wrong {', '.join(one.wrong)}", file=sys.stderr)
        if found[0].open:
            print(f"{file}: open {', '.join(found[0].open)}", file=sys.stderr)
    for way, all_ in scores.items():
        plain, unfilled = sum(one.plain for one in all_), sum(len(one.open) for one in all_)
        filled = f"{plain - unfilled} of {plain}" if way == WAYS[0] else ""
        variables = f"{sum(o.variables for o in all_)} of {sum(o.baseline for o in all_)}"
        print_row(name, way, len(all_), sum(len(one.wrong) for one in all_), filled, variables, "")


def _wide(columns: int) -> pd.DataFrame:
    trial = held_out.SIMULATED["german"][0]()
    markers = np.random.default_rng(0).normal(size=(len(trial), columns)).round(2)
    return pd.concat([pd.DataFrame(markers).add_prefix("marker"), trial], axis=1)


def _timings(quick: bool) -> list[list[Any]]:
    tables = (held_out.stroke_trial(200 if quick else 20_000), _wide(20 if quick else 5000))
    works, repeats = (engine.propose, engine.inspect), 1 if quick else 3
    return [
        [*table.shape, *(seconds(partial(work, table), repeats) for work in works)]
        for table in tables
    ]


def main() -> None:
    study = Study.from_command_line(__doc__, (*SETS, "speed"))
    print_head("Tables", "Names", "Files", "Wrong", "Plain roles filled", "Variables", "Time")
    for name in SETS:
        if name in study.cells:
            _print_set(name, study.quick)
    if "speed" in study.cells:
        for rows, columns, took, inspected in study.once("proposals", _timings):
            spent = f"{took:.1f} s, {took / inspected:.1f} times that of inspect"
            print_row(f"{rows:,} rows, {columns:,} columns", "", 1, "", "", "", spent)


if __name__ == "__main__":
    main()
