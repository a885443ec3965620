"""A finished forecast, and its tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np
import pandas as pd

from epiforecast.forecast import diagnostics, patient_flow
from epiforecast.forecast.alerts import surge_alerts, threshold_chances, threshold_warnings
from epiforecast.forecast.correction import Correction
from epiforecast.forecast.four_week_outlook import four_week_outlook
from epiforecast.forecast.hindcasts import Hindcasts
from epiforecast.forecast.learnt_members import LearntMembers
from epiforecast.forecast.nowcast_quantiles import nowcast_table
from epiforecast.forecast.samples import Samples, with_last_week_filled
from epiforecast.forecast.targets import DAYS, LEVELS, MEDIAN, MEMBERS, MODELS, WEEKS, week_ends
from epiforecast.settings.forecast import AlertSettings, Threshold
from epiforecast.signals import Signal
from epiforecast.surveillance.panel import Floats

MAIN_FEATURES = 5


@dataclass(frozen=True)
class Forecast:
    """One target's results, in its own unit. A "failed" location is in no table but `status`."""

    hindcasts: Hindcasts
    learnt: LearntMembers
    member_weights: Floats  # (weeks, members); the patient flow, if there is one, is last
    weekly: Floats  # (models, weeks, locations, levels)
    daily: Floats | None  # (days, locations, levels), of the ensemble; None for weekly rows
    samples: Samples  # of the ensemble
    alert_settings: AlertSettings
    flow: patient_flow.PatientFlow | None = None

    @property
    def signal(self) -> Signal:
        return self.hindcasts.repaired.signal

    @property
    def date(self) -> date:
        return self.hindcasts.repaired.forecast_date

    @property
    def correction(self) -> Correction:
        return self.learnt.correction

    def quantiles(self) -> tuple[pd.DataFrame, Floats]:
        """model, location, target, horizon, target_date; and those rows' (rows, levels) values."""
        signal, parts = self.signal, list(self.weekly)
        keys = [self._weeks().assign(model=model, target=signal.weekly_target) for model in MODELS]
        if self.daily is not None:
            days = np.datetime64(self.date) + np.arange(DAYS)
            keys.append(self._keys(days).assign(model=MODELS[-1], target=signal.daily_target))
            parts.append(self.daily)
        columns = ["model", "location", "target", "horizon", "target_date"]
        values = np.concatenate([self._rows(part) for part in parts])
        return pd.concat(keys, ignore_index=True)[columns], values.reshape(-1, len(LEVELS))

    def corrections(self) -> pd.DataFrame:
        """location, horizon, target_date, compartmental, hybrid, log_correction, trust."""
        rows = self._weeks()
        return rows.assign(
            compartmental=self._rows(self.weekly[MODELS.index("compartmental"), ..., MEDIAN]),
            hybrid=self._rows(self.weekly[MODELS.index("hybrid"), ..., MEDIAN]),
            log_correction=self._rows(self.correction.shift[-1]),
            trust=self.correction.trust[rows["horizon"] - 1],
        )

    def contributions(self) -> pd.DataFrame:
        """location, horizon, feature, description, contribution: the largest parts of each log
        correction and those of the side signals, then the rest as "other"."""
        features, shift = self.correction.contributions, self._rows(self.correction.shift[-1])
        parts = np.array([self._rows(one.values) for one in features]).reshape(-1, len(shift)).T
        rank = np.argsort(np.argsort(-np.abs(parts), axis=1, kind="stable"), axis=1)
        is_side_signal = np.array([one.is_side_signal for one in features], bool)
        parts = np.where((rank < MAIN_FEATURES) | is_side_signal, parts, 0)
        parts = np.column_stack([parts, shift - parts.sum(axis=1)])
        described = {one.name: one.description for one in features} | {"other": "Everything else"}
        row, feature = np.nonzero(parts)
        return (
            self._weeks()[["location", "horizon"]]
            .iloc[row]
            .assign(
                feature=np.array(list(described))[feature],
                description=np.array(list(described.values()))[feature],
                contribution=parts[row, feature],
            )
            .reset_index(drop=True)
        )

    def weights(self) -> pd.DataFrame:
        """horizon, model, weight: each member's share of the ensemble's log median."""
        models = [*MEMBERS, patient_flow.MODEL] if self.flow else MEMBERS
        rows = pd.MultiIndex.from_product([range(1, WEEKS + 1), models], names=["horizon", "model"])
        return rows.to_frame(index=False).assign(weight=self.member_weights.ravel())

    def alerts(self) -> pd.DataFrame:
        """location, target_date, last_week, threshold, probability, raised."""
        return self._with_data(surge_alerts(self.hindcasts, self.samples, self.alert_settings))

    def outlook(self) -> pd.DataFrame:
        """location, and the other columns of the view `four_week_outlook`."""
        return self._with_data(four_week_outlook(self.hindcasts, self.samples))

    def thresholds(self, capacity: Floats | None = None) -> pd.DataFrame:
        """location, threshold, horizon, target_date, probability, probability_by_then.

        `capacity` (locations,) is one more threshold, with NaN where there is none.
        """
        return self._with_data(
            threshold_chances(self.hindcasts, self.samples, self._thresholds, capacity)
        )

    def futures(self, with_stale: bool) -> tuple[tuple[str, ...], Floats]:
        """The locations without `Total`, and their samples (weeks, locations, samples). The first
        week is the one before the targets. A location that is left out has NaN."""
        repaired = self.hindcasts.repaired
        values = np.moveaxis(with_last_week_filled(self.hindcasts, self.samples), 0, -1)
        is_kept = self.hindcasts.has_data if with_stale else self.hindcasts.members.is_current[-1]
        values = np.where(is_kept[:, None], values, np.nan)
        return repaired.locations[repaired.parts], values[:, repaired.parts]

    def nowcasts(self) -> tuple[pd.DataFrame, Floats]:
        """location, target_date, reported, basis; and those rows' (rows, levels) values."""
        return nowcast_table(self.hindcasts.repaired)

    def sample_paths(self) -> tuple[pd.DataFrame, Floats]:
        """location, horizon, target_date; and those rows' (rows, samples) values.

        Horizon 0 is the week before the targets. Only `Total` and its locations have rows.
        """
        ends = week_ends(self.hindcasts.repaired)
        keys = self._keys(np.append(ends[0] - 7, ends))
        left_out = diagnostics.left_out_of_total(self.hindcasts, self.samples)
        kept = ~keys["location"].isin(left_out).to_numpy()
        values = self._rows(np.moveaxis(self.samples.values, 0, -1))
        return keys.assign(horizon=keys["horizon"] - 1)[kept].reset_index(drop=True), values[kept]

    def status(self) -> pd.DataFrame:
        """location, status (ok, limited, fallback, stale or failed) and the reason if not ok."""
        return diagnostics.status_table(self.hindcasts, self._limits)

    @property
    def notes(self) -> tuple[str, ...]:
        """The ways in which the whole forecast is simpler than usual."""
        return tuple(diagnostics.forecast_notes(self.hindcasts, self.correction, self.samples))

    @property
    def warnings(self) -> Iterator[str]:
        """The reasons why some locations' forecasts may be unreliable."""
        yield from self.hindcasts.jumps.warnings(self.hindcasts.repaired)
        yield from diagnostics.limit_warnings(self.hindcasts, self._limits)
        yield from threshold_warnings(self.hindcasts, self._thresholds)

    @property
    def _thresholds(self) -> list[Threshold]:
        targets = self.hindcasts.config.forecast.targets
        first = targets[0] if self.signal.name in targets else self.signal.name
        thresholds = self.alert_settings.thresholds
        return [one for one in thresholds if (one.signal or first) == self.signal.name]

    @property
    def _limits(self) -> np.ndarray:
        return diagnostics.limits_reached(self.hindcasts, self.weekly[-1], self.samples)

    def _with_data(self, rows: pd.DataFrame) -> pd.DataFrame:
        locations = list(compress(self.hindcasts.repaired.locations, self.hindcasts.has_data))
        return rows[rows["location"].isin(locations)].reset_index(drop=True)

    def _weeks(self) -> pd.DataFrame:
        return self._keys(week_ends(self.hindcasts.repaired))

    def _keys(self, dates: np.ndarray) -> pd.DataFrame:
        locations = np.array(self.hindcasts.repaired.locations, object)[self.hindcasts.has_data]
        return pd.DataFrame(
            {
                "location": pd.array(locations.repeat(len(dates)), dtype="str"),
                "horizon": np.tile(np.arange(1, len(dates) + 1), len(locations)),
                "target_date": np.tile(dates.astype("datetime64[s]"), len(locations)),
            }
        )

    def _rows(self, values: Floats) -> Floats:
        """(targets, locations, ...) in the order of `_keys`."""
        return values[:, self.hindcasts.has_data].swapaxes(0, 1).reshape(-1, *values.shape[2:])
