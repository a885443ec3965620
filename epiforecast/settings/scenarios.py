"""How scenarios are run. The scenarios themselves are in a file of their own."""

from pydantic import Field

from epiforecast.settings.section import Section

MOST_DAYS = 1100


class ScenarioSettings(Section):
    days: int = Field(
        84, ge=1, le=MOST_DAYS, description="Days to project, unless the scenario file gives days."
    )
    draws: int | None = Field(
        None,
        ge=20,
        le=5000,
        examples=[200],
        description="Draws from the calibration, shared by all scenarios; unless given 200, or 80 "
        "for more than 1,000 locations.",
    )
    correlation: float = Field(
        0.5,
        ge=0,
        le=1,
        description="How far errors in today's transmission go together across locations; the "
        "higher, the wider the intervals of Total.",
    )
    local_retention: float = Field(
        0.25,
        ge=0,
        le=1,
        description="In no_change, the share of the gap between a well-linked location's log R and "
        "the average that is left after a week; 1 holds each one's own R.",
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
        "location; 0 for no coupling.",
    )
    gravity_exponent: float = Field(
        2.0, ge=0, le=10, description="The power of distance with which that commuting falls."
    )
    gravity_links: int = Field(
        10,
        ge=1,
        le=200,
        description="The destinations that the gravity model keeps for a location.",
    )
    keep_daily_rows: int | None = Field(
        None,
        ge=1,
        examples=[7],
        description="Keep the scenarios' daily rows for only this many of the newest forecast "
        "dates, and delete older ones. Advised for more than about 100 locations. Unless given, "
        "all are kept. Summaries are always kept.",
    )
