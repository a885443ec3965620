from datetime import date, timedelta

from hypothesis import given
from hypothesis import strategies as st

from epiforecast.report.location_table import Week
from epiforecast.report.queries import Record
from epiforecast.report.svg_charts import fan, sparkline

TODAY = date(2024, 5, 19)


def test_a_sparkline_starts_from_zero_and_ends_where_reports_stopped():
    weeks = [
        Week(TODAY - timedelta(weeks=11), 50, True),
        Week(TODAY - timedelta(weeks=10), 100, True),
    ]
    assert sparkline(weeks, TODAY) == "0,50 9.1,0"


@given(st.floats(0, 1e9), st.floats(0, 1e9))
def test_the_fans_axis_holds_the_past_and_the_median(past, median):
    bounds = {"lower_95": 0, "lower_50": 0, "upper_50": 2 * median, "upper_95": 100 * median}
    week = Record(target_date=TODAY + timedelta(6), median=median, **bounds)
    ticks = fan([Week(TODAY, past, True)], [week]).ticks
    assert ticks[0] == 0
    assert 3 <= len(ticks) <= 6
    assert max(past, median) <= ticks[-1] <= max(3 * past, 3 * median, 5)
