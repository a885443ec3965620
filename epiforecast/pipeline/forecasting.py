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
    forecast_patient_flow,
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
    input_notes: tuple[str, ...]  # which other signals the forecast uses


def forecast_day(
    known: KnownSignals, settings: Settings, runner: Runner, caches: Caches | None = None
) -> list[TargetForecast]:
    """A forecast for each target. `caches` keep past forecasts, and change no result."""
    runner.warn_all(known.warnings)
    targets = []
    for name in known.targets:
        signal_runner = about_signal(name, known, runner)
        fit = _fit(known.editions[name], settings, signal_runner)
        cache = None if caches is None else caches.setdefault(name, {})
        target = _forecast_from(fit, known, settings, signal_runner, cache)
        for note in (*target.input_notes, *target.forecast.notes):
            signal_runner.say(note)
        signal_runner.warn_all(target.forecast.warnings)
        targets.append(target)
    return targets


def forecast_signal(
    editions: Editions, known: KnownSignals, settings: Settings, runner: Runner
) -> TargetForecast:
    """A forecast that the scenarios follow. It is not published, so its notes are not shown."""
    runner = about_signal(editions.signal.name, known, runner)
    fit = _fit(editions, settings, runner)
    return _forecast_from(fit, known, settings, runner)


def fit_count(
    count: Editions, known: KnownSignals, settings: Settings, runner: Runner
) -> SignalFit:
    """The fit that R_t, the parameters and the scenarios are based on."""
    state_count(count, known, settings, runner)
    return _fit(count, settings, about_signal(count.signal.name, known, runner))


def forecast_count(
    count: Editions,
    known: KnownSignals,
    settings: Settings,
    runner: Runner,
    made: Iterable[TargetForecast] = (),
) -> TargetForecast:
    """The same fit as `fit_count`, with its forecast. A forecast in `made` is reused."""
    state_count(count, known, settings, runner)
    reused = next((target for target in made if target.fit.editions is count), None)
    return reused or forecast_signal(count, known, settings, runner)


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


def _forecast_from(
    fit: SignalFit,
    known: KnownSignals,
    settings: Settings,
    runner: Runner,
    cache: dict[Any, Any] | None = None,
) -> TargetForecast:
    others = [one for name, one in known.editions.items() if name != fit.repaired.signal.name]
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

    def make_quantiles() -> Forecast:
        flow = forecast_patient_flow(sides, hindcasts)
        return combine(hindcasts, learnt, settings.alerts, settings.seed, flow)

    forecast = runner.stage("make quantiles", make_quantiles)
    inputs = [*sides.notes, forecast.flow.note] if forecast.flow else sides.notes
    return TargetForecast(fit, forecast, tuple(inputs))


def _fit(editions: Editions, settings: Settings, runner: Runner) -> SignalFit:
    repaired = runner.stage("repair", lambda: repair(editions, settings.repairs))
    runner.warn_all(repaired.warnings)
    mapper = runner.mapper("blocks of locations")
    return runner.stage(
        "calibrate",
        lambda: fit_signal(editions, repaired, settings.disease, settings.calibration, mapper),
    )
