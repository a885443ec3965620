"""Compartmental models: describe one once, then solve, analyse or simulate it."""

from epiforecast.models.builtin import SEIR, SEIRS, SIR, SIRS
from epiforecast.models.model import Model, Transition

__all__ = ["SEIR", "SEIRS", "SIR", "SIRS", "Model", "Transition"]
