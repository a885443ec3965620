"""Stored editions to the data that models use: panels, weeks, repairs and nowcasts."""

from epiforecast.surveillance.arrays import bridge_gaps
from epiforecast.surveillance.editions import Editions
from epiforecast.surveillance.flags import DATA_STATUSES, FLAG_KINDS
from epiforecast.surveillance.known_signals import KnownSignals
from epiforecast.surveillance.panel import TOTAL, Panel
from epiforecast.surveillance.repair_signal import repair
from epiforecast.surveillance.repaired import Repaired

__all__ = [
    "DATA_STATUSES",
    "FLAG_KINDS",
    "TOTAL",
    "Editions",
    "KnownSignals",
    "Panel",
    "Repaired",
    "bridge_gaps",
    "repair",
]
