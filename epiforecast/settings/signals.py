"""The settings of one signal."""

from typing import Annotated

from pydantic import AfterValidator, Field

from epiforecast.settings.reading import ReadOptions
from epiforecast.settings.source import PathOrUrl
from epiforecast.signals import Outcome, Unit, check_signal_name

SignalName = Annotated[str, AfterValidator(check_signal_name)]


class SignalSettings(ReadOptions):
    unit: Unit | None = Field(
        default=None,
        description="The unit of the values. The default is a count, or a rate if the values have "
        "fractions.",
        examples=["percent"],
    )
    source: PathOrUrl | None = Field(
        default=None,
        description="The file or URL that `run` and the schedule load the signal from.",
        examples=["https://example.org/emergency-visits.csv"],
    )
    outcome: Outcome | None = Field(
        default=None,
        description="The kind of event that is counted. Set it if the signal's name does not say.",
        examples=["admissions"],
    )

    @property
    def reading(self) -> dict[str, object]:
        """The reading options that are set."""
        return self.model_dump(include=set(ReadOptions.model_fields), exclude_none=True)
