"""The compartmental model of one signal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.forecast.newest_day import with_newest_day_downweighted
from epiforecast.forecast.reporting_jumps import Jumps, find_jumps
from epiforecast.forecast.scaling import Scale
from epiforecast.inference.calibration import Calibration, fit_windows
from epiforecast.inference.observation import Observation, seen_through
from epiforecast.inference.windows import Windows, cut_windows
from epiforecast.parallel import Mapper
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.surveillance import Editions, Repaired


@dataclass(frozen=True)
class SignalFit:
    """For a count, an estimate of transmission. For any other unit, only a curve to extrapolate."""

    editions: Editions
    repaired: Repaired  # in the signal's own unit
    scale: Scale
    jumps: Jumps
    calibration: Calibration  # of the scaled values without the jumps
    share_is_known: bool  # of the infections that the signal counts

    def as_published(self, parameters: pd.DataFrame) -> pd.DataFrame:
        """The fit uses a placeholder for an unknown share of infections. It is not published."""
        is_known = self.share_is_known | (parameters["parameter"] != "reporting_fraction")
        return parameters.assign(estimate=parameters["estimate"].where(is_known))


def fit_signal(
    editions: Editions,
    repaired: Repaired,
    disease: DiseaseSettings,
    settings: CalibrationSettings,
    mapper: Mapper = map,
) -> SignalFit:
    scale = Scale.of(editions)
    scaled = scale.as_counts(repaired)
    jumps = find_jumps(scaled)
    calibration = calibrate_together([jumps.removed_from(scaled)], disease, settings, mapper)
    share = Observation.of(repaired.signal.outcome, disease).share
    return SignalFit(editions, repaired, scale, jumps, calibration, share is not None)


def calibrate_together(
    panels: list[Repaired],
    disease: DiseaseSettings,
    settings: CalibrationSettings,
    mapper: Mapper = map,
) -> Calibration:
    """Scaled panels of one signal, such as those of many past origins, side by side."""
    outcome = panels[0].signal.outcome
    seen = seen_through(outcome, disease)
    gives_immunity = Observation.of(outcome, disease).share is not None
    windows = [
        cut_windows(
            one.values, np.where(gives_immunity, one.population, np.nan), seen, settings, one.spread
        )
        for one in panels
    ]
    return fit_windows(with_newest_day_downweighted(Windows.stack(windows)), seen, settings, mapper)
