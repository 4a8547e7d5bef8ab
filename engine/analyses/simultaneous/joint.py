"""Intervals and p-values for correlated estimates: unadjusted, Bonferroni and simultaneous."""

import functools

import numpy as np
from scipy.special import stdtr, stdtrit
lazy from scipy.optimize import brentq

from engine.core.cache import Arrays, Cache, cached
from engine.core.progress import Tick, no_tick
from engine.numerics.normal_tail import SMALLEST_P, FactoredNormals, NormalTail, normal_tail
from engine.options import SimultaneousOptions


@functools.lru_cache(maxsize=64)
def _scales(df: float) -> tuple[np.ndarray, np.ndarray]:
    """Values and weights of S = √(χ²/df), evenly spaced in log S and far into the lower tail."""
    if np.isinf(df):
        return np.ones(1), np.ones(1)
    spread = 1 / np.sqrt(2 * df)
    log_s = np.arange(-max(30 * spread, 60 / df), 9 * spread, spread / 10)
    log_density = df * (log_s - np.exp(2 * log_s) / 2)
    weights = np.exp(log_density - log_density.max())
    return np.exp(log_s), weights / weights.sum()


def student_tail(tail: NormalTail, t: float, df: float) -> float:
    """The tail of the multivariate t: that of the normal at t·S, averaged over S."""
    scales, weights = _scales(df)
    single = tail.sides * stdtr(df, -t)
    return float(np.clip(weights @ tail.p_value(t * scales), single, min(tail.tests * single, 1)))


def joint_inference(
    estimate: np.ndarray,
    se: np.ndarray,
    df: np.ndarray,
    correlation: np.ndarray,
    options: SimultaneousOptions,
    cache: Cache | None,
    tick: Tick = no_tick,
) -> dict[str, np.ndarray]:
    """Columns (k,) of the result. `df` is each model's own, and infinite for a Wald test."""
    k, alpha = len(estimate), 1 - options.level
    sides = 2 if options.alternative == "two-sided" else 1
    correlation = np.round(correlation, 10)

    def knots() -> Arrays:
        normals = FactoredNormals(correlation)
        tail = normal_tail(normals, draws=options.draws, seed=options.seed, sides=sides, tick=tick)
        return tail.knots()

    found = cached(cache, "joint-tail", [correlation, sides, options.draws, options.seed], knots)
    tail = NormalTail.of(k, found, sides)
    rules = {"individual": df, "min": df.min(), "max": df.max(), "normal": np.inf}
    joint_df = np.broadcast_to(rules[options.df], k)
    # The separate tests are each model's own, unless the normal reference is asked for.
    own_df = joint_df if options.df == "normal" else df

    @functools.cache
    def critical(freedom: float) -> float:
        highest = 1 - stdtrit(freedom, alpha / sides / k)
        return float(brentq(lambda t: student_tail(tail, t, freedom) - alpha, 0, highest))

    def interval(suffix: str, quantile: np.ndarray) -> dict[str, np.ndarray]:
        lower, upper = estimate - quantile * se, estimate + quantile * se
        return {
            "lower" + suffix: np.where(options.alternative == "less", np.nan, lower),
            "upper" + suffix: np.where(options.alternative == "greater", np.nan, upper),
        }

    t = estimate / se
    extreme = {"two-sided": np.abs(t), "greater": t, "less": -t}[options.alternative]
    p = np.maximum(sides * stdtr(own_df, -extreme), SMALLEST_P)
    adjusted = np.array(
        [student_tail(tail, *limit) for limit in zip(extreme, joint_df, strict=True)]
    )
    adjusted = np.maximum(adjusted, SMALLEST_P)
    quantiles = np.array([critical(freedom) for freedom in joint_df])
    return {
        "df": joint_df,
        "critical_value": quantiles,
        **interval("", quantiles),
        "p_adjusted": adjusted,
        "p_adjusted_se": adjusted * np.interp(extreme, tail.t, tail.se / tail.p),
        **interval("_unadjusted", -stdtrit(own_df, alpha / sides)),
        "p_unadjusted": p,
        **interval("_bonferroni", -stdtrit(own_df, alpha / sides / k)),
        "p_bonferroni": np.minimum(k * p, 1),
    }
