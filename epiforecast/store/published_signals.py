"""The signals of a published database, for code that prints or draws its numbers."""

from dataclasses import dataclass
from datetime import date

from epiforecast.signals import CASES, Signal, Unit
from epiforecast.store.published import Published


@dataclass(frozen=True)
class RunSignals:
    targets: list[Signal]
    fitted: Signal | None  # the count that R_t and the scenarios are based on

    @property
    def lead(self) -> Signal:
        return self.targets[0]


def _read_signals(published: Published) -> dict[str, Signal]:
    """The targets first, in their order."""
    rows = published.rows(
        "SELECT signal, unit FROM signals ORDER BY target_position NULLS LAST, signal"
    )
    return {name: Signal(name, Unit(unit)) for name, unit in rows}


def read_run_signals(published: Published, forecast_date: date | None) -> RunSignals:
    """The signals of that date's daily run. Without a run, only the future first target."""
    signals = _read_signals(published)
    for targets, fitted in published.rows(
        """SELECT targets, fitted_signal FROM runs
        WHERE kind = 'daily' AND status = 'complete' AND forecast_date = ?
        ORDER BY run_id DESC LIMIT 1""",
        forecast_date,
    ):
        return RunSignals([signals[name] for name in targets], signals.get(fitted))
    return RunSignals([next(iter(signals.values()), CASES)], None)
