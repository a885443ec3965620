"""How to read a file, where detection cannot decide."""

from enum import StrEnum
from typing import Any, Self

from pydantic import Field, field_validator

from epiforecast.settings.section import Section
from epiforecast.settings.time_zones import TimeZoneName


class WeekCalendar(StrEnum):
    ISO = "iso"  # Monday to Sunday
    MMWR = "mmwr"  # Sunday to Saturday


class TriangleKind(StrEnum):
    CUMULATIVE = "cumulative"
    INCREMENTAL = "incremental"


class ReadOptions(Section):
    """Whatever is left unset is detected from the file."""

    date_column: str | None = Field(
        default=None, description="The column that holds the dates.", examples=["report_date"]
    )
    location_column: str | None = Field(
        default=None,
        description="The column that names the locations; finer rows are summed into them.",
        examples=["region"],
    )
    cases_column: str | None = Field(
        default=None,
        description="The column that holds the cases, or the values of another signal.",
        examples=["new_cases"],
    )
    signal_column: str | None = Field(
        default=None,
        description="In a file of several signals, the column that names each row's signal.",
        examples=["signal"],
    )
    where: tuple[str, ...] | None = Field(
        default=None,
        description="Read only the rows that have these values, each as COLUMN=VALUE.",
        examples=[["indicator=detections", "age=total"]],
    )
    as_of_column: str | None = Field(
        default=None,
        description="The column that says when each row was reported or published.",
        examples=["report_date"],
    )
    triangle: TriangleKind | None = Field(
        default=None,
        description="Whether a date's later reports give its total so far, or only the additions.",
        examples=["cumulative"],
    )
    cumulative: bool | None = Field(
        default=None,
        description="True if the counts are running totals, false if they are new events.",
        examples=[False],
    )
    day_first: bool | None = Field(
        default=None,
        description="True if 03/04/2021 is 3 April, false if it is March 4.",
        examples=[True],
    )
    weeks: WeekCalendar | None = Field(
        default=None,
        description="ISO weeks run from Monday to Sunday, MMWR weeks from Sunday to Saturday.",
        examples=["mmwr"],
    )
    time_zone: TimeZoneName | None = Field(
        default=None,
        description="The time zone in which a timestamp in UTC becomes a date.",
        examples=["Asia/Seoul"],
    )
    sheet: str | None = Field(
        default=None,
        description="The sheet of a workbook that holds the data.",
        examples=["Regions"],
    )
    encoding: str | None = Field(
        default=None, description="The encoding of a text file.", examples=["cp949"]
    )

    @field_validator("where", mode="before")
    @classmethod
    def _as_conditions(cls, given: Any) -> Any:
        """One condition, or a table of columns and their values, will do as well as a list."""
        if isinstance(given, dict):
            return [
                f"{column}={value}"
                for column, values in given.items()
                for value in (values if isinstance(values, list) else [values])
            ]
        return [given] if isinstance(given, str) else given

    @field_validator("where")
    @classmethod
    def _check_conditions(cls, conditions: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for condition in conditions or ():
            if condition.find("=") < 1:
                raise ValueError(f"{condition!r} is not of the form COLUMN=VALUE.")
        return conditions or None

    @property
    def wanted_values(self) -> dict[str, list[str]]:
        """`where` by column. A row must have one of the values in each."""
        wanted: dict[str, list[str]] = {}
        for column, _, value in (condition.partition("=") for condition in self.where or ()):
            wanted.setdefault(column.strip(), []).append(value.strip())
        return wanted

    def replacing(self, options: dict[str, Any]) -> Self:
        """Conditions on other columns stay, so that one more --where only narrows the rows."""
        new = super().replacing(options)
        kept = [c for c in self.where or () if c.partition("=")[0].strip() not in new.wanted_values]
        return new.model_copy(update={"where": (*kept, *(new.where or ())) or None})
