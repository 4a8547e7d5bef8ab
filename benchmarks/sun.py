"""Tables 1 and 2 of Sun, He and Hu (2022) at n = 400: `python -m benchmarks.sun`."""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr

import engine
from benchmarks.study import NULL_TRIALS, POWER_TRIALS, Study, print_head, print_row, share
from engine.core.parallel import stream

PATIENTS, DRAWS, LEVEL = 400, 500, 0.05
# Rejections at a = 0 and at a = 0.5, without censoring and then with it.
PUBLISHED = {
    "I": (0.049, 0.816, 0.051, 0.616),
    "II": (0.049, 0.890, 0.051, 0.532),
    "III": (0.052, 0.481, 0.056, 0.419),
    "IV": (0.046, 0.732, 0.060, 0.538),
    # The paper's tables for IV, its linear model's column included, fit twice the printed effect.
    "IV-doubled": (0.046, 0.732, 0.060, 0.538),
    "V": (0.048, 0.669, 0.055, 0.454),
    "VI": (0.048, 0.942, 0.055, 0.934),
}
COLUMNS = ((0.0, False), (0.5, False), (0.0, True), (0.5, True))
_SAME_WITHOUT_EFFECT = {"II": "I", "IV-doubled": "IV", "VI": "V"}
_NAMES = [f"X{number}" for number in range(1, 51)]


def simulate(rng: np.random.Generator, scenario: str, a: float, patients: int) -> pd.DataFrame:
    """The 50 covariates, the arm and the uncensored outcome of the paper's section 4."""
    x = rng.uniform(-1, 1, (patients, 50))
    x[:, 10:40] = np.sign(x[:, 10:40])
    x[:, 20:30] = rng.normal(0, 0.5, (patients, 10))
    arm = rng.integers(2, size=patients)
    x1, x24, x25, x50 = x[:, [0, 23, 24, 49]].T
    corner = (x1 > 0) & (x25 > 0)
    prognosis, modifier = {
        "I": (x1 - x50, corner),
        "II": (x1 - x50, (x1 + x24 - x25 - x50 + 0.5) / 2),
        "III": (1.0 * (x1 > 0) - (x50 > 0), (x1**2 + x24 + x25 + x50) / 2),
        "IV": (x1 * x50, (x1 + x25**2 / 2) / 2),
        "IV-doubled": (x1 * x50, x1 + x25**2 / 2),
        "V": (x1 - x25, (x50 > 0) - 0.5),
        "VI": (x1 - x25, corner),
    }[scenario]
    mean = prognosis + a * arm * modifier
    y = (np.exp(mean) if scenario in ("V", "VI") else mean) + rng.normal(0, 0.5, patients)
    return pd.DataFrame(x, columns=_NAMES).assign(arm=arm, y=y)


@cache
def censoring_mean(scenario: str, a: float) -> float:
    """The mean log censoring time that censors a quarter of the patients."""
    y = simulate(stream(0, "censoring"), scenario, a, 50_000)["y"].to_numpy()
    return float(brentq(lambda mean: ndtr(y - mean).mean() - 0.25, -9, 9))


def one_trial(
    name: str, scenario: str, a: float, censored: bool, calibration: str, number: int
) -> list[float]:
    rng = stream(0, name, number)
    table = simulate(rng, scenario, a, PATIENTS)
    endpoint = {}
    if censored:
        y, end = table["y"], rng.normal(censoring_mean(scenario, a), 1, PATIENTS)
        table = table.assign(y=1 * (y <= end), time=np.exp(np.minimum(y, end)))
        endpoint = {"event": "1", "time": "time"}
    family = {"covariates": _NAMES, "depth": 1, "cuts": dict.fromkeys(_NAMES, 0)}
    options: dict = {"arm": "arm", "treated": 1, "outcome": "y", **endpoint, **family}
    return [
        engine.omnibus(table, **options, calibration=calibration, draws=DRAWS, seed=number).p_value
    ]


def rejections(study: Study, scenario: str, a: float, censored: bool, calibration: str) -> str:
    model = scenario if a else _SAME_WITHOUT_EFFECT.get(scenario, scenario)
    name = f"sun-{model}-{a}{'-censored' * censored}"
    work = partial(one_trial, name, model, a, censored, calibration)
    p = study.repeat(f"{name}-{calibration}", work, POWER_TRIALS if a else NULL_TRIALS)
    return share(p <= LEVEL)


def main() -> None:
    study = Study.from_command_line(__doc__, PUBLISHED)
    titles = [f"{'Censored, ' * censored}a = {a:g}" for a, censored in COLUMNS]
    print_head("Scenario", *titles, *(f"{title}, rerandomized" for title in titles[2:]))
    for scenario in study.cells:
        papers = [
            f"{rejections(study, scenario, *column, 'bootstrap')} ({published:.3f})"
            for column, published in zip(COLUMNS, PUBLISHED[scenario], strict=True)
        ]
        defaults = [rejections(study, scenario, *one, "rerandomization") for one in COLUMNS[2:]]
        print_row(scenario, *papers, *defaults)


if __name__ == "__main__":
    main()
