"""The present state of one target in every location, and how recent its data is."""

from dataclasses import dataclass
from datetime import date, timedelta

from epiforecast.report.location_table import Location, read_locations
from epiforecast.report.queries import Record, first_record
from epiforecast.report.run_status import RunStatus
from epiforecast.signals import Signal
from epiforecast.store.published import Published

# The newest report may be this old: a long weekend or, for weekly reports, a week and a half.
_DAILY_GRACE_DAYS = 4
_WEEKLY_GRACE_DAYS = 10


@dataclass(frozen=True)
class TargetStatus:
    signal: Signal
    facts: Record  # Its row of `signals`.
    locations: list[Location]
    data_date: date
    grace_days: int

    @property
    def overall(self) -> Location:
        """Total, or the only location."""
        return self.locations[0]

    @property
    def alerts(self) -> list[Location]:
        return [location for location in self.locations if location.alert]

    @property
    def newest_day(self) -> date:
        """A figure from before this day shows its date."""
        is_current = self.overall.weeks and self.overall.status != "stale"
        return self.overall.weeks[-1].end if is_current else self.data_date

    def is_overdue(self, today: date) -> bool:
        return (today - self.data_date).days > self.grace_days


def read_targets(published: Published, run_status: RunStatus) -> list[TargetStatus]:
    """Those that have data, in the order of the settings."""
    targets = (_read_target(published, run_status, one) for one in run_status.signals.targets)
    return [target for target in targets if target]


def _read_target(published: Published, status: RunStatus, signal: Signal) -> TargetStatus | None:
    query = "FROM signals WHERE signal = ? AND last_date IS NOT NULL"
    facts = first_record(published, query, signal.name)
    locations = read_locations(published, signal, status.forecast_date) if facts else []
    if facts is None or not locations:
        return None
    view, column = ("latest_observations", "reported") if status.run else ("observations", "value")
    rows = f"{view} WHERE signal = ? AND {column} IS NOT NULL"
    data_date = published.value(f"SELECT max(date) FROM {rows}", signal.name) or facts.last_date
    days_reported = published.value(
        f"SELECT count(DISTINCT date) FROM {rows} AND date > ? AND {column} <> 0",
        *(signal.name, data_date - timedelta(weeks=4)),
    )
    is_weekly = facts.cadence == "weekly" or 1 < days_reported <= 4
    grace_days = _WEEKLY_GRACE_DAYS if is_weekly else _DAILY_GRACE_DAYS
    return TargetStatus(signal, facts, locations, data_date, grace_days)
