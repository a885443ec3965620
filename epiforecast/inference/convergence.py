"""Whether Markov chains (draws, chains) have mixed, after Vehtari and others (2021)."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from epiforecast.surveillance.panel import Floats


def r_hat(chains: Floats) -> float:
    """Rank-normalised split R-hat: the larger of its bulk and its tail value."""
    folded = np.abs(chains - np.median(chains))
    ratios = [np.divide(*_variances(_normalised_halves(c))) for c in (chains, folded)]
    return float(np.sqrt(max(ratios)))


def effective_sample_size(chains: Floats) -> float:
    """Bulk ESS, summing autocorrelations for as long as their successive pairs are positive."""
    halves = _normalised_halves(chains)
    length = len(halves)
    spectrum = np.fft.rfft(halves - halves.mean(axis=0), 2 * length, axis=0)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[:length].mean(axis=1) / (length - 1)
    overall, within = _variances(halves)
    correlations = 1 - (within - covariances) / overall
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    steps_per_draw = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(steps_per_draw, 1))


def _normalised_halves(chains: Floats) -> Floats:
    half = len(chains) // 2
    halves = np.hstack([chains[:half], chains[-half:]])
    return ndtri((rankdata(halves).reshape(halves.shape) - 0.5) / halves.size)


def _variances(chains: Floats) -> tuple[float, float]:
    """The variance over all chains, and the mean variance within one."""
    within = chains.var(axis=0, ddof=1).mean()
    return within * (1 - 1 / len(chains)) + chains.mean(axis=0).var(ddof=1), within
