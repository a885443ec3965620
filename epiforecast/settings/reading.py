"""How to read a file, when that cannot be detected."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Self

from pydantic import Field, field_validator

from epiforecast.settings.section import Section
from epiforecast.settings.time_zones import TimeZoneName


class WeekCalendar(StrEnum):
    ISO = "iso"  # Monday to Sunday
    MMWR = "mmwr"  # Sunday to Saturday


class TriangleKind(StrEnum):
    CUMULATIVE = "cumulative"
    INCREMENTAL = "incremental"


@dataclass(frozen=True)
class Flag:
    """How a reading option appears on the command line."""

    label: str = ""  # the name of its value in the help
    opposite: str = ""  # for a boolean, the flag that means false


def _option(description: str, example: object) -> Any:
    return Field(default=None, description=description, examples=[example])


class ReadOptions(Section):
    """Whatever is left unset is detected from the file.

    Each field is a setting, a flag of the commands that read a file, and a library keyword.
    """

    date_column: Annotated[str | None, Flag("COLUMN")] = _option(
        "The column that holds the dates.", "report_date"
    )
    location_column: Annotated[str | None, Flag("COLUMN")] = _option(
        "The column that names the locations. Rows of smaller areas are added up.", "region"
    )
    cases_column: Annotated[str | None, Flag("COLUMN")] = _option(
        "The column that holds the cases, or the values of another signal.", "new_cases"
    )
    signal_column: Annotated[str | None, Flag("COLUMN")] = _option(
        "In a file of several signals, the column that names the signal of each row.", "signal"
    )
    where: Annotated[tuple[str, ...] | None, Flag("COLUMN=VALUE")] = _option(
        "Read only the rows that have these values. Write each condition as COLUMN=VALUE.",
        ["indicator=detections", "age=total"],
    )
    as_of_column: Annotated[str | None, Flag("COLUMN")] = _option(
        "The column that says when each row was reported or published.", "report_date"
    )
    triangle: Annotated[TriangleKind | None, Flag("KIND")] = _option(
        "Whether the later reports for a date give its total so far (cumulative) or only the "
        "additions (incremental).",
        "cumulative",
    )
    cumulative: Annotated[bool | None, Flag(opposite="--incident")] = _option(
        "Whether the counts are running totals (cumulative), and not new events.", False
    )
    day_first: Annotated[bool | None, Flag(opposite="--month-first")] = _option(
        "Whether the day comes first, so that 03/04/2021 is 3 April and not 4 March.", True
    )
    weeks: Annotated[WeekCalendar | None, Flag("iso|mmwr")] = _option(
        "ISO weeks run from Monday to Sunday. MMWR weeks run from Sunday to Saturday.", "mmwr"
    )
    time_zone: Annotated[TimeZoneName | None, Flag("ZONE")] = _option(
        "The time zone in which a UTC timestamp is converted to a date.", "Asia/Seoul"
    )
    sheet: Annotated[str | None, Flag("SHEET")] = _option(
        "The sheet of a workbook that holds the data, by name or by number.", "Regions"
    )
    encoding: Annotated[str | None, Flag("NAME")] = _option("The encoding of a text file.", "cp949")

    @field_validator("where", mode="before")
    @classmethod
    def _as_conditions(cls, given: Any) -> Any:
        """Besides a list, accepts one condition, or a table of columns and their values."""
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
        """`where` by column. In each of these columns, a row must have one of the values."""
        wanted: dict[str, list[str]] = {}
        for column, _, value in (condition.partition("=") for condition in self.where or ()):
            wanted.setdefault(column.strip(), []).append(value.strip())
        return wanted

    def replacing(self, options: dict[str, Any]) -> Self:
        """Conditions on other columns stay, so that a new --where only selects fewer rows."""
        new = super().replacing(options)
        kept = [c for c in self.where or () if c.partition("=")[0].strip() not in new.wanted_values]
        return new.model_copy(update={"where": (*kept, *(new.where or ())) or None})
