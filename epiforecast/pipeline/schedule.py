"""When runs are due, and which days the schedule has missed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim
from tzlocal import get_localzone_name

from epiforecast.errors import InputError
from epiforecast.settings.operations import ScheduleSettings
from epiforecast.store.published import Published


@dataclass(frozen=True)
class Timetable:
    cron: str
    zone: ZoneInfo

    @classmethod
    def of(cls, settings: ScheduleSettings) -> "Timetable":
        try:
            return cls(settings.cron, ZoneInfo(settings.time_zone or get_localzone_name() or "UTC"))
        except (LookupError, ValueError, OSError):
            raise InputError(
                "The time zone of this machine has no known name. Set time_zone under [schedule] "
                'in the settings, such as "Asia/Seoul".'
            ) from None

    def now(self) -> datetime:
        return datetime.now(self.zone)

    def local(self, stored_time: datetime) -> datetime:
        """The store's times are in UTC, and carry no time zone."""
        return stored_time.replace(tzinfo=UTC).astimezone(self.zone)

    def last_before(self, moment: datetime) -> datetime:
        return next(CronSim(self.cron, moment.astimezone(self.zone), reverse=True))

    def next_after(self, moment: datetime) -> datetime:
        return next(CronSim(self.cron, moment.astimezone(self.zone)))

    def runs_on(self, day: date) -> bool:
        eve = datetime.combine(day - timedelta(days=1), time(23, 59, 59), self.zone)
        return self.next_after(eve).date() == day


def has_run_since(published: Published, moment: datetime) -> bool:
    """Whether a daily run since then gave the newest forecast, or found nothing new."""
    return published.value(
        """SELECT count(*) > 0 FROM runs
        WHERE kind = 'daily' AND status IN ('complete', 'unchanged') AND finished_at >= ?
            AND forecast_date >= (SELECT max(forecast_date) FROM summary)""",
        moment.astimezone(UTC).replace(tzinfo=None),
    )


def missed_days(published: Published, settings: ScheduleSettings, today: date) -> Iterator[date]:
    """The recent scheduled days that lie between two forecasts and should have had a forecast."""
    timetable = Timetable.of(settings)
    runs = published.rows(
        """SELECT forecast_date, status, started_at FROM runs
        WHERE kind = 'daily' AND status IN ('complete', 'unchanged') ORDER BY run_id"""
    )
    forecast_dates = {day for day, status, _ in runs if status == "complete"}
    # The days on which the source was fetched, and whether it had new data.
    had_new_data = {
        timetable.local(at).date(): True for _, status, at in runs if status == "complete"
    }
    had_new_data |= {day: day in forecast_dates for day, _, _ in runs}
    in_force = published.rows("SELECT DISTINCT as_of FROM editions WHERE status = 'in force'")
    editions = {as_of for (as_of,) in in_force}
    reach = timedelta(days=settings.make_up_days)

    def was_not_fetched(day: date) -> bool:
        """True if new data may have come that day, and the data stored then was recent."""
        next_fetch = min(fetched for fetched in had_new_data if fetched >= day)
        is_recent = any(day - reach <= as_of <= day for as_of in editions)
        return next_fetch > day and had_new_data[next_fetch] and is_recent

    for days_ago in range(settings.make_up_days, 0, -1):
        day = today - timedelta(days=days_ago)
        is_gap = min(forecast_dates, default=today) < day < max(forecast_dates)
        is_missing = is_gap and day not in forecast_dates and timetable.runs_on(day)
        if is_missing and (day in editions or was_not_fetched(day)):
            yield day
