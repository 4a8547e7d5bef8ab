"""Dates and durations, which files store as counts of days or seconds.

A date becomes ISO text, so that no analysis takes it for a measurement. A duration becomes a
number, with a note of its unit.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.core.errors import listing
from engine.reading.source import Source
from engine.table.values import as_text

DAY = 86_400


@dataclass(frozen=True)
class Clock:
    """Stored numbers count steps of `seconds` from `origin`, or are durations without one.

    With `per_year`, they count that many equal parts of each calendar year.
    """

    seconds: float = 1
    origin: str | None = None
    per_year: int = 0


_LANGUAGE = "[A-Z]{3}"  # as in EURDFDE and DEUDFDE
_SAS = {
    rf"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM\w*|{_LANGUAGE}DFDT"
    r"|(B|E|IS|ND)8601(D[NTXZ]|LX)|JDATETM|JNENGOT\w?": Clock(1, "1960"),
    r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIME|NLTIMAP|JTIME\w*|(B|E|IS|ND)8601(T[MXZ]|LZ)": Clock(),
    r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|NENGO|MINGUO"
    r"|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ|(WEEK|WORD)DAT[EX]|WEEKDAY"
    rf"|(YY)?WEEK[UVW]|H(EB)?DATE|NLDATE\w*|JDATE\w+|JNENGO\w?|(B|E|IS|ND)8601DA"
    rf"|{_LANGUAGE}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)": Clock(DAY, "1960"),
}
_SPSS = {"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS": Clock(1, "1582-10-14"), "[DM]?TIME": Clock()}
_STATA = {
    r"%-?t[cC](?:[Hh][Hh]|MM|mm|SS|ss|[AaPp]\.?[Mm]|\.s*|[:_ ])+": Clock(0.001),
    "%-?t[cC].*": Clock(0.001, "1960"),
    "%-?t?d.*": Clock(DAY, "1960"),
    "%-?tw.*": Clock(origin="1960", per_year=52),
    "%-?tm.*": Clock(origin="1960", per_year=12),
    "%-?tq.*": Clock(origin="1960", per_year=4),
    "%-?th.*": Clock(origin="1960", per_year=2),
}
_FIRST, _LAST = (np.datetime64(year, "s").astype(float) for year in ("0001", "10000"))


def clock_of(kind: str, display: str) -> Clock | None:
    """What a display format of SAS, Stata or SPSS says about the stored numbers, if anything."""
    forms = {"dta": _STATA, "sav": _SPSS}.get(kind, _SAS)
    name = display if kind == "dta" else re.sub(r"[\d.]+$", "", display).upper()
    return next((clock for form, clock in forms.items() if re.fullmatch(form, name)), None)


def read_times(source: Source, name: str, stored: pd.Series, clock: Clock) -> pd.Series:
    """A column of counts as dates or as seconds. An impossible date is missing, with a warning."""
    counts = stored.to_numpy(float, na_value=np.nan)
    if clock.origin is None:
        source.units[name] = "seconds"
        return pd.Series(counts * clock.seconds)
    codes, distinct = pd.factorize(counts)
    seconds = _since_1970(np.clip(distinct, -1e15, 1e15), clock)
    possible = (seconds >= _FIRST) & (seconds < _LAST)
    if not possible.all():
        source.warnings.append(
            f"'{name}' has {np.isin(codes, np.flatnonzero(~possible)).sum():,} impossible date(s), "
            f"stored as {listing(map(as_text, distinct[~possible]), 2)}. They were read as missing."
        )
    whole, part = np.divmod(np.where(possible, seconds, 0), 1)
    moments = (whole.astype(np.int64) * 1000 + np.rint(part * 1000).astype(np.int64)).view("M8[ms]")
    texts = [
        text.replace("T", " ").removesuffix(".000").removesuffix(" 00:00:00") if real else None
        for text, real in zip(np.datetime_as_string(moments).tolist(), possible, strict=True)
    ]
    return pd.Series(pd.array([*texts, None], dtype="str").take(codes))


def _since_1970(counts: np.ndarray, clock: Clock) -> np.ndarray:
    origin = np.datetime64(clock.origin, "s")
    if not clock.per_year:
        steps = np.floor(counts) if clock.seconds == DAY else counts
        return np.asarray(origin.astype(float) + steps * clock.seconds)
    bounded = np.clip(counts, -1e7, 1e7)
    periods = np.floor(bounded).astype(np.int64)
    years, part = np.divmod(periods, clock.per_year)
    months, days = (0, 7 * part) if clock.per_year == 52 else (part * 12 // clock.per_year, 0)
    starts = origin.astype("M8[M]") + (12 * years + months).astype("m8[M]")
    return np.asarray(starts.astype("M8[s]").astype(float) + days * DAY)
