"""The options that name an endpoint's columns.

Each is declared once, with `column` in `OutcomeOptions`. The form's controls, the flags, the checks
of the baseline variables and the matching of a second trial all follow from that.
"""

from engine.options.trial import Endpoint

COLUMN_ROLES = Endpoint.roles()
"""Each `Role` under its option's name, the outcome first."""
