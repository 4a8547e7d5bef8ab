"""Simulated trials. No real patient is in any of them."""

from engine.simulate.asthma import asthma_trial
from engine.simulate.cardiovascular import cardiovascular_trial
from engine.simulate.demos import DEMOS, Demo
from engine.simulate.depression import depression_trial
from engine.simulate.homogeneous import homogeneous_trial

__all__ = [
    "DEMOS",
    "Demo",
    "asthma_trial",
    "cardiovascular_trial",
    "depression_trial",
    "homogeneous_trial",
]
