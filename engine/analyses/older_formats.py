"""All that is known of the results and requests that versions 0.1.1 and 0.2.0 stored.

`upgraded` gives a record today's keys when it is loaded. A part that its version did not compute is
then None, or an empty list, and all other code handles it as absent. No stored number changes, and
no verdict: a screen without a `heterogeneity` test keeps that of its largest |T|.

When a key is added to a result, give stored records its value here.
"""

import re
from collections.abc import Mapping
from typing import Any, cast

from engine.analyses.fingerprint import Fingerprint
from engine.numerics.intervals import wald
from engine.options import ANALYSES, EndpointOptions, Options
from engine.options.flat import FlatOptions
from engine.outcomes import measure_of

FLAG_LIFTED = (
    "The filter has ANL01FL=Y, which that version added by itself and this one would not add here. "
    "Computing again leaves it out."
)

_ADDED_FLAG = re.compile(r"(^| & )ANL01FL=Y$")
_INTERVALS = ("lower", "upper", "shrunken", "shrunken_lower", "shrunken_upper")
_FIRST_SHAPES = ("level", "many", "step", "subgroup", "trend")  # those of version 0.2.0
# A record does not name its analysis, but each analysis has a key that no other has.
_ANALYSIS_BY_KEY = {
    "homogeneity": "screen",
    "best": "omnibus",
    "cell_means": "simultaneous",
    "estimators": "adjust",
    "interactions": "forest",
    "findings": "replicate",
}


def upgraded(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A result's record, or the claims for a second trial, with every key that it has today.

    A record of this version comes back equal, and `stored` is left as it is.
    """
    analysis = next(name for key, name in _ANALYSIS_BY_KEY.items() if key in stored)
    record = _completed(stored, doubts=[], fingerprint=None)  # new in 0.2.0, and after it
    missing = "missing_by_endpoint" if analysis == "simultaneous" else "missing"
    # Version 0.1.1 counted only rows, and not the patients behind them.
    counts = dict.fromkeys(("flow", "imputed", "clusters", missing))
    record["patients"] = _completed(record["patients"], **counts)
    options = record["options"]
    if analysis == "screen":
        record = _upgraded_screen(record)
    elif analysis == "omnibus":
        options = _completed(options, calibration="bootstrap")  # version 0.1.1 had no other
    elif analysis == "simultaneous":
        endpoints = [_with_defaults(item, EndpointOptions) for item in options["endpoints"]]
        options = {**options, "endpoints": endpoints}
        record["rows"] = [_completed(row, label=row["subgroup"]) for row in record["rows"]]
    elif analysis == "adjust":
        entries = record["subgroups"]
        record["subgroups"] = [_completed(entry, label=entry["subgroup"]) for entry in entries]
    elif analysis == "forest":  # version 0.2.0 fitted the same model in every row
        record["rows"] = [_completed(row, model=record["model"]) for row in record["rows"]]
        record = _completed(record, shrunken_from="screen")
    record["options"] = _with_defaults(options, ANALYSES[analysis])
    return record


def _upgraded_screen(stored: dict[str, Any]) -> dict[str, Any]:
    """Version 0.1.1 had only the test of the largest |T|, and no interval for a subgroup."""
    record = _completed(
        stored,
        measure=measure_of(stored["options"]).name,
        heterogeneity=None,
        other_scale=None,
        risk_quarters=None,
        detectable=[],
    )
    if "lower" not in record["subgroups"][0]:
        record["subgroups"] = [row | dict.fromkeys(_INTERVALS) for row in record["subgroups"]]
    for key in ("heterogeneity", "other_scale"):  # up to 0.2.0, the folds' error was not measured
        record[key] = record[key] and _completed(record[key], p_value_se=None)
    if record["heterogeneity"]:
        record["heterogeneity"] = _completed(record["heterogeneity"], shapes=list(_FIRST_SHAPES))
    if "scores" in record:
        record["scores"] = _completed(record["scores"], level=None, blocks=None, data_order=None)
    conventional = record["overall"].get("conventional")
    if conventional and "lower" not in conventional:  # version 0.2.0 showed Wald's limits
        estimate, se = conventional["estimate"], conventional["se"]
        has_limits = estimate is not None and se is not None
        lower, upper = wald(estimate, se) if has_limits else (None, None)
        interval = "Wald" if has_limits else None
        conventional = _completed(
            conventional, lower=lower, upper=upper, interval=interval, reason=None
        )
    record["overall"] = {**record["overall"], "conventional": conventional}
    return record


def _completed(block: Mapping[str, Any], /, **absent: object) -> dict[str, Any]:
    """A copy of a block, followed by those of the `absent` entries that it lacks."""
    return {**block, **{key: value for key, value in absent.items() if key not in block}}


def _with_defaults(options: FlatOptions, declared: type[Options]) -> FlatOptions:
    """An option's default does what the versions before that option did."""
    defaults = {
        name: list(option.default) if isinstance(option.default, tuple) else option.default
        for name, option in declared.table().items()
    }
    return cast(FlatOptions, _completed(options, **defaults))


def without_default_scale(options: FlatOptions) -> FlatOptions:
    """A request without a `scale` that changes nothing.

    Version 0.1.1 wrote out "difference" as the default, which now depends on the outcome.
    """
    if not options.get("scale") or measure_of(options).is_ratio:
        return options
    unset: FlatOptions = {**options, "scale": None}
    return unset if measure_of(unset) is measure_of(options) else options


def with_assumed(stored: Mapping[str, object], asked: Mapping[str, object]) -> dict[str, object]:
    """A stored request that can be compared with one that is `asked` today.

    Version 0.1.1 did not record whether the direction of benefit was chosen or assumed.
    """
    return {"assumed": asked["assumed"], **stored}


def without_added_flag(request: FlatOptions, fingerprint: Fingerprint | None) -> FlatOptions:
    """A stored request as it was asked, given the `fingerprint` of its result.

    The versions whose results have no fingerprint added ADaM's analysis flag to any row filter.
    """
    where = request["where"] or ""
    return {**request, "where": where if fingerprint else _ADDED_FLAG.sub("", where)}
