"""DoubleML's pseudo-outcomes with the product's three learners, run as the R scripts here are."""

import doubleml
import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import StackingRegressor, VotingRegressor
from sklearn.linear_model import LassoCV, LinearRegression
from xgboost import XGBRegressor, XGBRFRegressor


def main() -> None:
    settings = pd.read_csv("settings.csv").iloc[0]
    trial, x = pd.read_csv("trial.csv"), pd.read_csv("x.csv")
    trees = {"tree_method": "hist", "max_bin": 32, "n_jobs": int(settings["threads"])}
    forest = {"max_depth": 8, "min_child_weight": 10, "subsample": 0.632, "colsample_bynode": 0.4}
    boosting = {"learning_rate": 0.12, "max_depth": 3, "min_child_weight": 10, "subsample": 0.8}
    learners = [
        ("lasso", LassoCV(alphas=16, eps=0.01)),
        ("forest", XGBRFRegressor(n_estimators=40, **forest, **trees)),
        ("boosting", XGBRegressor(n_estimators=60, **boosting, **trees)),
    ]
    stack = StackingRegressor(learners, LinearRegression(positive=True))
    data = doubleml.DoubleMLData.from_arrays(x.to_numpy(), trial["y"], trial["arm"])
    outcome = stack if settings["stacked"] else VotingRegressor(learners)
    model = doubleml.DoubleMLIRM(data, outcome, DummyClassifier(), n_folds=int(settings["folds"]))
    control, treated = (
        model.fit().predictions["ml_g0"].ravel(),
        model.predictions["ml_g1"].ravel(),
    )
    pd.DataFrame({"prediction": np.where(trial["arm"], treated, control)}).to_csv("found.csv")


if __name__ == "__main__":
    main()
