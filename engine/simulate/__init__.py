"""Simulated trials. No real patient is in any of them."""

from engine.simulate.cardiovascular import cardiovascular_trial
from engine.simulate.demos import DEMOS, Demo
from engine.simulate.homogeneous import homogeneous_trial

__all__ = ["DEMOS", "Demo", "cardiovascular_trial", "homogeneous_trial"]
