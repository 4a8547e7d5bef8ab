"""How patients came to their arms, and every way of drawing the trial again."""

from engine.randomisation.arms import Randomisation
from engine.randomisation.dealing import Draw

__all__ = ["Draw", "Randomisation"]
