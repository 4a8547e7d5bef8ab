"""The formulas of Bornkamp et al. (2026) and of the docs, as plain loops that share no code with
the engine."""

import itertools
import math
import statistics

import numpy as np
import pandas as pd


def levels(column, cuts=None, missing_level=False):
    """Each level of a variable as a set of row positions."""
    values = list(column)
    known = [value for value in values if not pd.isna(value)]
    if cuts is None and pd.api.types.is_numeric_dtype(column) and len(set(known)) > 5:
        cuts = sorted(set(statistics.quantiles(known, n=3, method="inclusive")))
    found = {}
    for row, value in enumerate(values):
        if not pd.isna(value):
            key = value if cuts is None else sum(value > cut + 1e-12 for cut in cuts)
            found.setdefault(key, set()).add(row)
        elif missing_level:
            found.setdefault(None, set()).add(row)
    return list(found.values())


def definitions(variables, treated, depth, min_per_arm, unions=False):
    """The patients of every definition that is large enough."""
    candidates = []
    for size in range(1, depth + 1):
        for chosen in itertools.combinations(variables, size):
            candidates += [set.intersection(*parts) for parts in itertools.product(*chosen)]
    for first, second in itertools.combinations(variables, 2) if unions else ():
        candidates += [a | b for a in first for b in second]
    return [
        frozenset(rows)
        for rows in candidates
        if len(rows) < len(treated)
        and sum(treated[i] for i in rows) >= min_per_arm
        and sum(not treated[i] for i in rows) >= min_per_arm
    ]


def pseudo_outcome(y, a, pi, mu1, mu0):
    return mu1 - mu0 + (a - pi) / (pi * (1 - pi)) * (y - (mu1 if a else mu0))


def t_pooled(phi, rows):
    deviation = statistics.fmean(phi[i] for i in rows) - statistics.fmean(phi)
    return deviation / (np.std(phi, ddof=1) * math.sqrt(1 / len(rows) - 1 / len(phi)))


def t_studentized(phi, rows):
    mean, n = statistics.fmean(phi), len(phi)
    variance = sum((((i in rows) / len(rows) - 1 / n) * (phi[i] - mean)) ** 2 for i in range(n))
    return (statistics.fmean(phi[i] for i in rows) - mean) / math.sqrt(variance)


def t_means(y, treated, rows):
    def difference(among):
        one = [y[i] for i in among if treated[i]]
        zero = [y[i] for i in among if not treated[i]]
        return statistics.fmean(one) - statistics.fmean(zero), 1 / len(one) + 1 / len(zero)

    (inside, inverse), (whole, inverse_whole) = difference(rows), difference(range(len(y)))
    return (inside - whole) / (np.std(y, ddof=1) * math.sqrt(inverse - inverse_whole))


def correlation(first, second, n):
    covariance = len(first & second) / (len(first) * len(second)) - 1 / n
    return covariance / math.sqrt((1 / len(first) - 1 / n) * (1 / len(second) - 1 / n))


def restricted_mean(times, events, horizon):
    """The area under the Kaplan–Meier curve, carried on level past the last observation."""
    area, survival, previous = 0.0, 1.0, 0.0
    for time in sorted({t for t, e in zip(times, events, strict=True) if e and t < horizon}):
        area += survival * (time - previous)
        deaths = sum(t == time and e for t, e in zip(times, events, strict=True))
        survival *= 1 - deaths / sum(t >= time for t in times)
        previous = time
    return area + survival * (horizon - previous)


def jackknife(times, events, horizon):
    n, whole = len(times), restricted_mean(times, events, horizon)
    return [
        n * whole - (n - 1) * restricted_mean(np.delete(times, i), np.delete(events, i), horizon)
        for i in range(n)
    ]


def scaled_difference(y, x, treated, rows):
    """Equation (2) of Sun, He and Hu (2022), with f by least squares on the columns of x."""
    design = np.column_stack([np.ones(len(y)), x])
    adjusted = y - x @ np.linalg.lstsq(design, y)[0][1:]
    one, zero = ([i for i in rows if treated[i] == arm] for arm in (True, False))
    return (sum(adjusted[one]) * len(zero) - sum(adjusted[zero]) * len(one)) / len(y) ** 2


def gehan(times, events, treated, rows):
    """Their equation (3), pair by pair."""
    wins = sum(
        int(events[k] and times[i] >= times[k]) - int(events[i] and times[k] >= times[i])
        for i in rows
        for k in rows
        if treated[i] and not treated[k]
    )
    return wins / max(len(rows), 1) ** 2
