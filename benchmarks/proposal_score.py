"""Compare a proposal with the answer key."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

import engine
from benchmarks.proposal_key import MORE, Key


@dataclass(frozen=True)
class Score:
    """`wrong` names each wrong role, and `open` each plain role that is not filled."""

    wrong: list[str]
    open: list[str]
    plain: int
    variables: int
    baseline: int


def _listed(value: Any) -> list[str]:
    return [str(one) for one in value] if isinstance(value, list) else [str(value)]


def _fits(options: dict[str, Any], endpoint: str) -> bool:
    outcome, time, event = (*endpoint.split("/"), "", "")[:3]
    if options["outcome"] != outcome or options.get("time", time) != time:
        return False
    if "event" not in options:
        return True
    events = _listed(options["event"])
    if "*" in event:
        return all(fnmatchcase(one, event) for one in events)
    # An event without its time would be analysed as a yes or no.
    return set(events) == set(event.split("+")) and options.get("time", "") == time


def score(table: pd.DataFrame, options: dict[str, Any], key: Key) -> Score:
    """A variable that is not baseline data counts as a wrong role."""
    wrong = [
        f"{role} {options[role]}"
        for role in ("id", "arm", "control", "where")
        if role in options and not set(_listed(options[role])) <= {*getattr(key, role).split("|")}
    ]
    wrong += [
        f"{role} {options[role]}"
        for role in MORE
        if role in options and "+".join(_listed(options[role])) != key.more.get(role)
    ]
    if set(_listed(options.get("treated", []))) & set(key.control.split("|")):
        wrong.append(f"treated {options['treated']}")
    if "outcome" in options and not any(_fits(options, one) for one in key.endpoints.split("|")):
        parts = (options.get(role, "") for role in ("outcome", "time", "event"))
        wrong.append("endpoint " + "/".join(map(str, parts)))
    baseline = [name for name in table if re.fullmatch(key.baseline, str(name))]
    variables = options.get("covariates", [])
    wrong += [f"variable {name}" for name in variables if name not in baseline]
    plain = key.plain.split()
    unfilled = [role for role in plain if role not in options]
    return Score(wrong, unfilled, len(plain), len({*variables} & {*baseline}), len(baseline))


def score_nameless(table: pd.DataFrame, key: Key, given: bool = False) -> Score:
    """The score with meaningless names and no labels, and if `given` the key's first roles."""
    real = {f"q{number}": name for number, name in enumerate(table, 101)}
    alias = {name: meaningless for meaningless, name in real.items()}
    roles = {}
    if given:
        outcome, time, *_ = *key.endpoints.split("|")[0].split("/"), ""
        named = {"arm": key.arm.split("|")[0], "outcome": outcome, "time": time}
        named["exposure"] = key.more.get("exposure", "")
        roles = {role: alias.get(name) for role, name in named.items()}
    options = engine.propose_roles(pd.DataFrame(table).set_axis(list(real), axis=1), **roles)
    columns = ("id", "arm", "outcome", "time", "exposure", "visit", "baseline", "cluster")
    options |= {role: real[options[role]] for role in columns if role in options}
    lists = {"covariates", "strata"} & options.keys()
    options |= {role: [real[name] for name in options[role]] for role in lists}
    return score(table, options, key)
