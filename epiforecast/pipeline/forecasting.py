"""From the data known on a date to its forecasts, for daily runs, backtests and notebooks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from epiforecast.forecast import (
    Forecast,
    ForecastConfig,
    SignalFit,
    choose_side_signals,
    combine,
    correct_members,
    fit_seasonal,
    fit_signal,
    make_hindcasts,
)
from epiforecast.forecast.seasonal import Seasonal
from epiforecast.forecast.side_signals import SideSignals
from epiforecast.pipeline.assumptions import state_count
from epiforecast.pipeline.runner import ForwardingRunner, Result, Runner
from epiforecast.settings import Settings
from epiforecast.surveillance import Editions, KnownSignals, repair

Caches = dict[str, dict[Any, Any]]


@dataclass(frozen=True)
class TargetForecast:
    fit: SignalFit
    forecast: Forecast


def forecast_day(
    known: KnownSignals, settings: Settings, runner: Runner, caches: Caches | None = None
) -> list[TargetForecast]:
    """One for each target. `caches` keep past forecasts between calls, and change no result."""
    runner.warn_all(known.warnings)
    return [
        _forecast_target(
            known.editions[name],
            [editions for other, editions in known.editions.items() if other != name],
            settings,
            about_signal(name, known, runner),
            None if caches is None else caches.setdefault(name, {}),
        )
        for name in known.targets
    ]


def fit_count(
    count: Editions,
    known: KnownSignals,
    settings: Settings,
    runner: Runner,
    made: Iterable[SignalFit] = (),
) -> SignalFit:
    """The fit behind R_t, the parameters and the scenarios. A target's is not made twice."""
    state_count(count, known, settings, runner)
    reused = next((fit for fit in made if fit.editions is count), None)
    return reused or _fit(count, settings, about_signal(count.signal.name, known, runner))


def about_signal(name: str, known: KnownSignals, runner: Runner) -> Runner:
    """A runner that names the signal in its stages and messages, unless it is the first target."""
    return runner if name == known.targets[0] else _NamingRunner(runner, name)


class _NamingRunner(ForwardingRunner):
    def __init__(self, runner: Runner, signal: str) -> None:
        super().__init__(runner)
        self._signal = signal

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        return super().stage(f"{name} ({self._signal})", work)

    def say(self, message: str) -> None:
        super().say(f"{self._signal}: {message}")

    def warn(self, message: str) -> None:
        super().warn(f"{self._signal}: {message}")


def _forecast_target(
    editions: Editions,
    others: list[Editions],
    settings: Settings,
    runner: Runner,
    cache: dict[Any, Any] | None,
) -> TargetForecast:
    fit = _fit(editions, settings, runner)
    config = ForecastConfig(
        repairs=settings.repairs,
        rt=settings.rt,
        disease=settings.disease,
        calibration=settings.calibration,
        forecast=settings.forecast,
    )
    hindcasts = runner.stage(
        "forecast", lambda: make_hindcasts(fit, config, runner.mapper("past forecasts"), cache)
    )

    def learn_from_seasons() -> tuple[Seasonal, SideSignals]:
        sides = choose_side_signals(others, hindcasts)
        return fit_seasonal(hindcasts, sides.seasons, settings.seed), sides

    seasonal, sides = runner.stage("learn from past seasons", learn_from_seasons)
    learnt = runner.stage(
        "correct with XGBoost", lambda: correct_members(hindcasts, seasonal, sides, settings.seed)
    )
    forecast = runner.stage(
        "make quantiles", lambda: combine(hindcasts, learnt, settings.alerts, settings.seed)
    )
    for note in (*sides.notes, *forecast.notes):
        runner.say(note)
    runner.warn_all(forecast.warnings)
    return TargetForecast(fit, forecast)


def _fit(editions: Editions, settings: Settings, runner: Runner) -> SignalFit:
    repaired = runner.stage("repair", lambda: repair(editions, settings.repairs))
    runner.warn_all(repaired.warnings)
    mapper = runner.mapper("blocks of locations")
    return runner.stage(
        "calibrate",
        lambda: fit_signal(editions, repaired, settings.disease, settings.calibration, mapper),
    )
