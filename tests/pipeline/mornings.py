"""A generated feed that grows each day, and the scheduled runs that read it."""

from datetime import timedelta

from epiforecast.pipeline.daily import DailyRequest, run_daily
from epiforecast.pipeline.sources import Sources
from tests.pipeline.small import LATER, Listener, case_rows, write_cases

ALL = case_rows().assign(deaths=lambda rows: rows["cases"] // 50)
FIRST = LATER - timedelta(days=5)
CHEAP = (
    'forecast.history_weeks = 6\nscenarios = { days = 14, draws = 20 }\nsource.cases = "feed.csv"\n'
)


def day(number):
    return FIRST + timedelta(days=number)


def good(number):
    return ALL[ALL["date"].dt.date < day(number)]


def morning(folder, number, feed=None, **request):
    """A scheduled run."""
    if feed is not None:
        write_cases(folder / "feed.csv", feed)
    listener = Listener()
    sources = Sources(as_of=day(number))
    listener.result = run_daily(DailyRequest(folder, sources, scheduled=True, **request), listener)
    return listener


def add_settings(folder, text):
    (folder / "epiforecast.toml").write_text(CHEAP + text)
