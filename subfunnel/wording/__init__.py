"""Numbers and findings in words, the same on the page, in the terminal and in the report."""

from subfunnel.wording.names import (
    arm_name,
    comparison,
    endpoint_read,
    event_name,
    favoured,
    good_direction,
    is_assumed,
    labelled,
    look,
    outcome_name,
    subgroup_name,
    title,
    titled,
)
from subfunnel.wording.numbers import (
    count,
    equation,
    in_arm,
    is_blank,
    p_text,
    s_text,
    signed,
    when,
)
from subfunnel.wording.scale import NOT_ESTIMABLE, Scale, exact_ratios
from subfunnel.wording.verdict import (
    GRADES,
    REFERENCE_NAMES,
    explanation,
    graded,
    has_other_references,
    headline,
    how_often,
    power_remark,
)
