"""The serial interval: days from one case to a case that it causes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammainccinv

from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.surveillance.panel import Floats

UNCERTAIN_DRAWS = 32
# The tail beyond this probability, or this many days, is left off.
NEGLIGIBLE_TAIL = 1e-14
MOST_DAYS = 2000
# Growth is looked up between these daily rates: halving or doubling in about half a day.
_GROWTH_RATES = np.sinh(np.linspace(-4, 4, 1001)) * 1.5 / np.sinh(4)
_LOOKUP_DAYS = 450  # any more would overflow at the steepest decline


@dataclass(frozen=True)
class SerialInterval:
    """Probabilities of 0, 1, 2, ... days. If uncertain, ranges for its mean and sd as well."""

    probabilities: Floats
    ranges: tuple[tuple[float, float], tuple[float, float]] | None = None

    @classmethod
    def gamma(cls, mean: float, sd: float) -> "SerialInterval":
        """One day plus a Gamma, made discrete as in Cori et al. 2013 and EpiEstim."""
        if not (mean > 1 and sd > 0):
            raise ValueError(f"the mean must be above 1 and the sd above 0, not {mean} and {sd}")
        shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
        days = int(min(gammainccinv(shape + 1, NEGLIGIBLE_TAIL) * scale + 4, MOST_DAYS))
        # Each day takes a triangle of the density, which is the second difference of E[(X - x)+].
        x = np.arange(-2.0, days)
        scaled = np.maximum(x, 0) / scale
        beyond = shape * scale * gammaincc(shape + 1, scaled) - x * gammaincc(shape, scaled)
        probabilities = np.maximum(np.diff(beyond, 2), 0)
        probabilities[0] = 0
        return cls(probabilities)

    @classmethod
    def explicit(cls, probabilities: tuple[float, ...]) -> "SerialInterval":
        return cls(np.array(probabilities) / sum(probabilities))

    @classmethod
    def uncertain(cls, mean: tuple[float, float], sd: tuple[float, float]) -> "SerialInterval":
        """A mean and sd anywhere in these ranges. `probabilities` are those of the midpoints."""
        return cls(cls.gamma(sum(mean) / 2, sum(sd) / 2).probabilities, (mean, sd))

    @property
    def mean(self) -> float:
        return float(self.probabilities @ np.arange(len(self.probabilities)))

    def draws(self, seed: int) -> list["SerialInterval"]:
        """Equally likely intervals: itself if certain, else a Latin hypercube over the ranges."""
        if self.ranges is None:
            return [self]
        random = np.random.default_rng(seed)
        means, sds = (
            low + (high - low) * (random.permutation(UNCERTAIN_DRAWS) + 0.5) / UNCERTAIN_DRAWS
            for low, high in self.ranges
        )
        return [self.gamma(mean, sd) for mean, sd in zip(means, sds, strict=True)]

    def reach(self, window: int) -> Floats:
        """The weight of each earlier day as a source of the cases in a window of days."""
        return np.convolve(np.ones(window) / window, self.probabilities)

    def growth_rate(self, reproduction_number: Floats) -> Floats:
        """The daily rate r of steady growth at this R, from 1 / R = sum of w(s) exp(-r s)."""
        days = np.flatnonzero(self.probabilities[:_LOOKUP_DAYS])
        discounted = (np.exp(-np.outer(_GROWTH_RATES, days)) * self.probabilities[days]).sum(axis=1)
        with np.errstate(divide="ignore"):
            return np.interp(np.log(reproduction_number), -np.log(discounted), _GROWTH_RATES)


def serial_interval_for(disease: DiseaseSettings, settings: RtSettings) -> SerialInterval:
    """The disease's serial interval, with whatever the R_t settings replace."""
    if settings.si_distribution is not None:
        return SerialInterval.explicit(settings.si_distribution)
    mean = settings.si_mean or disease.serial_interval_mean
    sd = settings.si_sd or disease.serial_interval_sd
    if settings.si_mean_range or settings.si_sd_range:
        return SerialInterval.uncertain(
            settings.si_mean_range or (mean, mean), settings.si_sd_range or (sd, sd)
        )
    return SerialInterval.gamma(mean, sd)
