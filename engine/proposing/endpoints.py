"""Weigh each column as the outcome."""

import re

from engine.proposing import counts, events, scales, series, times
from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.evidence import ENOUGH, Evidence, points, ranked, strongest, winner
from engine.proposing.rows import Rows
from engine.table.adam import STRUCTURAL
from engine.trial.baseline import LATER_VISIT

_MOST_COMPARED = 30


class Endpoints:
    """The `columns` from which an endpoint can be made, and the evidence for each as the outcome.

    `readings` has the likeliest first, and a measurement's last visit before its earlier ones.
    """

    def __init__(self, rows: Rows, columns: list[Column], crossover: bool) -> None:
        self.rows, self.columns, self.crossover = rows, columns, crossover
        self.visits = bool(rows.records and rows.records.are_visits)
        # A time that changes from visit to visit dates the visits, and ends no follow-up.
        dating = {c for c in columns if self.visits and c.changes and times.is_time(c)}
        self.times = times.pair_times([column for column in columns if column not in dating])
        self.follow_ups = {winner(readings) for readings in self.times.values()}
        self.recurrence = {} if self.visits else counts.find_recurrence(rows, columns)
        self.counts = {c for c in columns if points(counts.count_evidence(c)) >= ENOUGH}
        self._censored = [rows.table.standard(name) for name in ("CNSR", "AVAL")]
        self._before = [column for column in columns if column.before][:_MOST_COMPARED]
        free = [column for column in columns if not column.fixed]
        unknown = [column for column in free if not column.says(say.MEASUREMENT, say.UNIT)]
        found: dict[Column, Evidence] = {}
        for column in (c for c in free if c.numeric or c.distinct <= events.MOST_STATES):
            sign = strongest(self._signs(column))
            plausible = points(sign) and column.name not in self.follow_ups
            if plausible and not times.is_cut_short(column, columns):
                sign["no other column could be the outcome"] = 2 * (unknown == [column])
                found[column] = sign | ({} if self._by_convention(column) else self._doubts(column))
        order = ranked(found)
        earlier = {c: len(series.earlier_visits(c, columns)) for c in order[:_MOST_COMPARED]}
        order.sort(key=lambda column: (-points(found[column]), -earlier.get(column, 0)))
        self.readings = {column: found[column] for column in order}

    def _signs(self, column: Column) -> Evidence:
        """Signs of an endpoint. A timed event or a change outranks a mere later measurement."""
        counted = column in self.counts
        state = column.could_be_status and not counted
        status = state and times.needs_time(column)
        time = max(map(points, self.times.get(column, {}).values()), default=0) * state
        primary = column.says_only(say.PRIMARY, say.PRIMARY_FILLER) or column.texts[0] == "y"
        named = column.says(say.PRIMARY) or any(map(column.says_only, (say.GOOD, say.EVENT_VALUE)))
        named |= state and (column.says(say.DEAD, say.ALIVE, say.GOOD) or column.says_only(say.BAD))
        eventful = column.says(say.BAD, say.DEAD, say.GOOD) or bool(events.spelled_event(column))
        length = times.is_time(column)
        measured = column.numeric and not (length or column.says(say.ARM))
        repeated = measured and column.varies and column.after in (None, LATER_VISIT, "an outcome")
        rated = column.says(say.OUTCOME_SCALE) and bool(scales.ordinal_evidence(column))
        dated = bool(re.search(r"\b([7-9]|[1-9]\d+)$", column.texts[0]))  # as in mRS90
        twin = measured and bool(series.baseline_twins(column, self._before))
        return {
            **self._by_convention(column),
            "its name says that it is the outcome": 8 * primary,
            "it is a status with a follow-up time": 6 * (time + status >= ENOUGH),
            "it is a change during the trial": 6 * (column.numeric and column.says(say.CHANGE)),
            "it is a number of events": 5 * counted,
            "its name is that of an outcome": 4 * named,
            "the file also holds its value at baseline": 4 * twin,
            "it was recorded at a later visit": 4 * (column.after == LATER_VISIT and not length),
            "it is measured in each of a patient's rows": (3 + self.visits) * repeated,
            "it is a scale on which outcomes are rated": (2 + 2 * dated) * rated,
            "it may be an event": 3 * (eventful or status),
            "it is a score": 2 * (measured and column.says_only(say.SCORE)),
            "it may be an outcome": column.after == "an outcome" or column.says(say.COMPLICATION),
        }

    def _by_convention(self, column: Column) -> Evidence:
        if column.name in self.recurrence.get("outcome", []):
            return {"a patient has a row for each of its events": 10}
        status, value = self._censored
        if status and value and not column.table.blank(status)[self.rows.holding(value)].all():
            statement = f"by the conventions of ADaM, it says whether '{value}' is censored"
            return {statement: 14} if column.name == status else {}
        own = {"CHG": 12, "AVAL": 10}.get(column.name.upper(), 0) * column.numeric
        if column.name.upper() == "AVALC" and not column.numeric:
            own = 14 if column.distinct == 2 or events.spelled_event(column) else 4
        return {"it is the analysis value, by the conventions of ADaM": own} if own else {}

    def _doubts(self, column: Column) -> dict[str, float]:
        """What keeps a column from being chosen without a question."""
        status = column.could_be_status and times.needs_time(column)
        coded = column.numeric or bool({*column.meanings.values()} & say.YES)
        eventful = coded or column.holds(
            say.ALIVE, say.DEAD, say.CENSORED, say.BAD, say.EVENT_VALUE
        )
        # A status under which everyone lacks a measurement may record who left the trial.
        gaps = [c.known for c in self.columns if status and c.after == LATER_VISIT]
        dropout = any(gap[column.codes == code].mean() < 0.05 for gap in gaps for code in (0, 1))
        rare = column.missing >= 0.5 or (column.distinct == 2 and bool(column.counts.min() < 5))
        counted = column in self.counts
        structural = bool(STRUCTURAL.fullmatch(column.name) and column.table.standard("USUBJID"))
        exposures = counts.exposure_evidence(column, self.columns) if counted else {}
        fixed = [place for place, other in enumerate(self.columns) if other.fixed] or [0]
        past = not winner(exposures) or fixed[0] < self.columns.index(column) < fixed[-1]
        return {
            "its values do not speak of events": -3 * (status and not eventful),
            "it may only tell who lacks a later measurement": -3 * dropout,
            "it may count events before the trial": -2 * (counted and past),
            "it only describes ADaM's records": -8 * structural,
            "few patients have it": -1 * rare,
            "its name is that of a time": -1 * (times.is_time(column) and not counted),
        }
