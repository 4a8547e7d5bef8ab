"""A quick version of `benchmarks.false_alarms`, with the lasso as the only learner."""

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.scenarios import gusto
from engine.analyses.screen.analysis import gather_evidence, max_t_test, plan_screen
from engine.core.parallel import stream
from tests.support import public_file

pytestmark = pytest.mark.slow

TRIALS = 200


def test_the_default_holds_its_level_on_gusto_where_permutation_does_not():
    public_file("trials/gusto.csv.gz")
    alarms = {"rerandomization": 0, "permutation": 0}
    for number in range(TRIALS):
        table, options = gusto(stream(0, "test", number))
        options |= {"learners": "lasso", "folds": 3, "draws": 99, "seed": number}
        plan = plan_screen(table, **options)
        evidence = gather_evidence(plan)
        for name in alarms:
            alarms[name] += max_t_test(evidence, name, plan.options).p_value <= 0.1
    low, high = binom.ppf(np.array([0.001, 0.999]), TRIALS, 0.1)
    assert low <= alarms["rerandomization"] <= high
    assert alarms["permutation"] > high
