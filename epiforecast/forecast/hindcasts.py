"""Remakes the members' forecasts at past origins, and pairs them with the reported values."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from functools import cached_property, partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from epiforecast.forecast.expected_reports import PAST_DAYS, reporting_pattern
from epiforecast.forecast.member_forecasts import ForecastConfig, MemberForecasts, forecast_members
from epiforecast.forecast.reportable_cases import reportable_cases
from epiforecast.forecast.reporting_jumps import Jumps, find_jumps
from epiforecast.forecast.scaling import Scale
from epiforecast.forecast.seasons import Seasons
from epiforecast.forecast.signal_model import SignalFit, calibrate_together
from epiforecast.forecast.targets import DAYS, WEEKS
from epiforecast.inference.projection import project
from epiforecast.parallel import Mapper
from epiforecast.surveillance import Editions, Repaired, repair
from epiforecast.surveillance.panel import Floats
from epiforecast.surveillance.total import population_weights

FIRST_ORIGIN_DAYS = 21  # a past forecast from fewer days of data is not used
MOST_PAST_FORECASTS = 40_000  # origins times locations
FEWEST_ORIGINS = 12  # even with very many locations
FORECASTS_AT_A_TIME = 500

Cache = dict[bytes, MemberForecasts]


@dataclass(frozen=True)
class Hindcasts:
    """Origins a week apart, oldest first. The last is the forecast date."""

    repaired: Repaired  # scaled, as are all the values here
    scale: Scale
    config: ForecastConfig
    members: MemberForecasts  # with origins as a first axis
    truth: Floats  # (origins, weeks, locations): reported values, NaN where unknown
    daily: Floats  # (days, locations, members): today's daily targets
    fit_status: tuple[str, ...]  # of today's calibration
    jumps: Jumps  # today's
    part_weights: Floats  # (parts,): proportional to what one scaled unit adds to `Total`
    reportable: Floats  # (locations,): see `reportable_cases`

    @cached_property
    def seasons(self) -> Seasons:
        return Seasons.of(self.repaired, self.scale)

    @property
    def has_data(self) -> NDArray[np.bool_]:
        """(locations,): False where no day is usable, so that there is no forecast."""
        return np.array(self.repaired.status) != "no_data"

    @property
    def ceiling(self) -> Floats:
        """(locations,): the upper limit of today's weekly forecasts; NaN for no limit."""
        return np.fmin(self.scale.ceiling(self.repaired), self.reportable)


def make_hindcasts(
    fit: SignalFit,
    config: ForecastConfig,
    mapper: Mapper = map,
    cache: Cache | None = None,
) -> Hindcasts:
    """Today's members, and their forecasts of earlier weeks from the data as it was known then.

    Pass the same `cache` for several forecast dates, so that shared origins are forecast once. Its
    keys are digests of all the data known at an origin, so the cache changes no result.
    """
    calibration, repaired = fit.calibration, fit.scale.as_counts(fit.repaired)
    origins = _past_origins(fit.editions, config)
    if cache is None:
        past = _remake(fit, config, origins, mapper)
    else:
        past = _remake_with_cache(fit, config, origins, mapper, cache)
    today, daily = forecast_members(
        repaired, fit.jumps, fit.scale, project(calibration, DAYS, past_days=PAST_DAYS), config
    )
    every = [*past, today]
    members = MemberForecasts(
        *(np.stack([getattr(o, f.name) for o in every]) for f in fields(MemberForecasts))
    )
    truth = _weekly_truth(repaired, len(every))
    shares = 1 if repaired.signal.unit.adds_up else population_weights(fit.editions.population)
    return Hindcasts(
        repaired=repaired,
        scale=fit.scale,
        config=config,
        members=members,
        truth=truth,
        daily=daily,
        fit_status=tuple(calibration.status.tolist()),
        jumps=fit.jumps,
        part_weights=shares / fit.scale.factor[repaired.parts],
        reportable=reportable_cases(calibration),
    )


def _past_origins(editions: Editions, config: ForecastConfig) -> list[date]:
    available = ((editions.forecast_date - editions.start).days - FIRST_ORIGIN_DAYS) // 7
    affordable = max(MOST_PAST_FORECASTS // len(editions.locations), FEWEST_ORIGINS)
    count = min(config.forecast.history_weeks, available, affordable)
    return [editions.forecast_date - timedelta(weeks=back) for back in range(count, 0, -1)]


def _remake_with_cache(
    fit: SignalFit,
    config: ForecastConfig,
    origins: Sequence[date],
    mapper: Mapper,
    cache: Cache,
) -> list[MemberForecasts]:
    keys = dict(zip(origins, _digests(fit, origins, config), strict=True))
    found = {origin: made for origin, key in keys.items() if (made := cache.get(key))}
    missing = [origin for origin in origins if origin not in found]
    found.update(zip(missing, _remake(fit, config, missing, mapper), strict=True))
    cache.update((keys[origin], found[origin]) for origin in missing)
    # Keep one set of origins for each weekday, and one extra set.
    for oldest in list(cache)[: -8 * len(origins)]:
        cache.pop(oldest, None)
    return [found[origin] for origin in origins]


def _remake(
    fit: SignalFit, config: ForecastConfig, origins: Sequence[date], mapper: Mapper
) -> list[MemberForecasts]:
    step = max(FORECASTS_AT_A_TIME // len(fit.editions.locations), 1)
    batches = [origins[first : first + step] for first in range(0, len(origins), step)]
    members_at = partial(_members_at, fit.editions, fit.scale, config)
    return [*chain.from_iterable(mapper(members_at, batches))]


def _members_at(
    editions: Editions, scale: Scale, config: ForecastConfig, origins: Sequence[date]
) -> list[MemberForecasts]:
    panels = [scale.as_counts(repair(editions, config.repairs, origin)) for origin in origins]
    found = [(panel, find_jumps(panel)) for panel in panels]
    steady = [jumps.removed_from(panel) for panel, jumps in found]
    calibration = calibrate_together(steady, config.disease, config.calibration)
    curves = np.split(project(calibration, DAYS, past_days=PAST_DAYS), len(panels), axis=1)
    return [
        forecast_members(panel, jumps, scale, curve, config)[0]
        for (panel, jumps), curve in zip(found, curves, strict=True)
    ]


def _digests(fit: SignalFit, origins: Sequence[date], config: ForecastConfig) -> list[bytes]:
    """For each origin, oldest first, a digest of the settings and of every row known by then."""
    editions = fit.editions
    is_revision = editions.as_of > np.datetime64(editions.oldest_as_of)
    published = np.where(is_revision, editions.as_of, editions.day)
    known_from = np.maximum(editions.day + 1, published)
    source = (editions.signal, editions.calendar, fit.scale.factor.tolist())
    identity = (config, *source, editions.locations, editions.population.tolist(), editions.start)
    digest, digests = hashlib.sha256(repr(identity).encode()), []
    order = np.argsort(known_from, kind="stable")
    ends = np.searchsorted(known_from[order], np.array(origins, "datetime64[D]"), side="right")
    parts = (
        editions.location,
        editions.day.view(np.int64),
        published.view(np.int64),
        editions.values,
    )
    for origin, rows in zip(origins, np.split(order, ends), strict=False):
        digest.update(np.column_stack([part[rows] for part in parts]).tobytes())
        stamped = digest.copy()
        stamped.update(f"{origin} {min(editions.oldest_as_of, origin + timedelta(1))}".encode())
        digests.append(stamped.digest())
    return digests


def _weekly_truth(repaired: Repaired, origins: int) -> Floats:
    """(origins, weeks, locations): the weekly values that the newest origins had to forecast."""
    past = reporting_pattern(repaired).past_weeks(origins - 1)
    weeks = np.pad(past, ((0, WEEKS), (0, 0)), constant_values=np.nan)
    return weeks[np.arange(origins)[:, None] + np.arange(WEEKS)]
