"""Put a proposal together, role by role."""

from typing import Any

import pandas as pd

from engine.data import roles
from engine.data.table import Table
from engine.proposing.proposal import Proposal


def propose(table: pd.DataFrame, **given: Any) -> Proposal:
    """The roles that the data support, in the light of those that are `given`."""
    given = {role: value for role, value in given.items() if value not in (None, "", [], ())}
    source, options = Table(table), roles.propose_roles(table)
    if "arm" in given:
        options["treated"], options["control"] = roles.propose_arms(source.column(given["arm"]))
    if "outcome" in given and given["outcome"] != options.get("outcome"):
        options = {role: v for role, v in options.items() if role not in ("time", "event")}
    reasons = {role: "Its name suggests it." for role in options if role not in given}
    options |= given
    taken = [options.get(role) for role in ("id", "arm", "outcome", "time")]
    options["covariates"] = [name for name in options.get("covariates", []) if name not in taken]
    rest = [name for name in source.names if name not in (*taken, *options["covariates"])]
    return Proposal(options, reasons, {}, dict.fromkeys(rest, "does not look like baseline data"))


def propose_roles(table: pd.DataFrame, **given: Any) -> dict[str, Any]:
    """Options for `screen`. A role that the data do not settle is left out."""
    return propose(table, **given).options
