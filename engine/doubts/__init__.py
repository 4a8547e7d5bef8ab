"""Reasons not to believe a result, found from the values. Columns' names only add evidence."""

from engine.doubts.doubt import Doubt, as_warnings, other_warnings, standing
from engine.doubts.finding import find_doubts
