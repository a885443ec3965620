"""How scenarios are run. The scenarios themselves are in a separate file."""

from pydantic import Field

from epiforecast.settings.section import Section

MOST_DAYS = 1100


class ScenarioSettings(Section):
    days: int = Field(
        84,
        ge=1,
        le=MOST_DAYS,
        description="The number of days to project, unless the scenario file sets days.",
    )
    draws: int | None = Field(
        None,
        ge=20,
        le=5000,
        examples=[200],
        description="The number of draws from the calibration. All scenarios use the same draws. "
        "The default is 200, or 80 for more than 1,000 locations.",
    )
    correlation: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The correlation between locations of the errors in today's transmission. A "
        "higher value gives wider intervals for Total.",
    )
    local_retention: float = Field(
        0.25,
        ge=0,
        le=1,
        description="In the scenario no_change, the log R of a location with many commuters moves "
        "toward the average. This is the share of the difference that remains after a week. With "
        "1, each location keeps its R.",
    )
    time_away: float = Field(
        0.33,
        ge=0,
        le=1,
        description="The share of a day that commuters spend at their destination.",
    )
    gravity_commuters: float = Field(
        0.08,
        ge=0,
        le=1,
        description="Without a mobility table, the share of all people who commute to another "
        "location. With 0, the locations do not infect each other.",
    )
    gravity_exponent: float = Field(
        2.0,
        ge=0,
        le=10,
        description="Without a mobility table, commuting falls with distance to this power.",
    )
    gravity_links: int = Field(
        10,
        ge=1,
        le=200,
        description="Without a mobility table, the number of destinations for each location.",
    )
    keep_daily_rows: int | None = Field(
        None,
        ge=1,
        examples=[7],
        description="Keep the scenarios' daily rows for only this many of the newest forecast "
        "dates, and delete older ones. Set this for more than about 100 locations. By default, "
        "all rows are kept. Summaries are always kept.",
    )
