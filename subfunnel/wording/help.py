"""What the page calls each option. The help texts are those of `engine.options`."""

import re

from engine import options
from engine.options.help import OPTIONS, READING, help_of
from engine.options.roles import COLUMN_ROLES

__all__ = ["ANALYSES", "CONTROLS", "OPTIONS", "READING", "worded"]

# Each analysis's question, and the help of its options.
ANALYSES = {name: (own.QUESTION, help_of(own)) for name, own in options.ANALYSES.items()}

# What the page calls the control of each option, also in messages.
CONTROLS = {
    **{name: role.label for name, role in COLUMN_ROLES.items()},
    "sheet": "Sheet or data frame",
    "header_row": "Line of the header",
    "encoding": "Encoding",
    "delimiter": "Separator",
    "decimal": "Decimal sign",
    "detection_limit": "Values such as <0.5",
    "missing": "More missing values",
    "keep_na": "Columns in which NA is a level",
    "frequency": "Patients per row",
    "derive": "Computed columns",
    "keep_case": "Keep levels that differ in capitals apart",
    "id": "Patient identifier",
    "where": "Row filter",
    "arm": "Arm column",
    "treated": "Treated",
    "control": "Control",
    "occurs": "Or any record with",
    "event": "Event value",
    "horizon": "Horizon",
    "better": "Good for the patient",
    "kind": "Kind of outcome",
    "scale": "Measure of the effect",
    "measure": "Measure of the effect",
    "competing": "Competing events",
    "order": "Order, lowest first",
    "at": "Analysed visit",
    "cluster": "Randomised clusters",
    "covariates": "Baseline variables",
    "depth": "Most variables per subgroup",
    "min_per_arm": "Fewest patients per arm",
    "cuts": "Cut points",
    "merge": "Levels to merge",
    "display_names": "Display names",
    "categorical": "Each value is a level",
    "strata": "Strata",
    "probability": "Chance of treatment",
    "reference": "Reference distribution",
    "draws": "Draws",
    "folds": "Folds",
    "seed": "Seed",
    "learners": "Outcome models",
    "unions": "Add pairs joined with “or”",
    "missing_level": "Treat missing as a level",
    "calibration": "Calibration",
    "adjust_for": "Adjust for",
    "subgroup": "Subgroup",
    "subgroups": "Subgroups",
    "post_hoc": "Picked from the funnel",
    "endpoints": "Endpoints",
    "separate_arms": "Compare each arm separately",
    "joint": "Model the subgroups jointly",
    "alternative": "Alternative",
    "df": "Degrees of freedom",
    "overrule": "Overrule",
    "planned": "Planned subgroups",
    "rename": "Names",
    "shrunken": "Shrunken estimates",
    "region": "Region",
    "regions": "Pooled regions",
    "retention": "Share to retain",
    "alpha": "One-sided level",
    "second_columns": "Matched columns",
    "second_values": "Matched values",
    "second_factors": "Unit factors",
    "second_overrule": "Overrule in the second trial",
    "second_where": "Row filter of the second trial",
}


def worded(message: str) -> str:
    """A message of the engine's, with the name of the control in place of each `option`."""
    return re.sub(
        r"`(\w+)`",
        lambda match: f"“{CONTROLS[match[1]]}”" if match[1] in CONTROLS else match[0],
        message,
    )
