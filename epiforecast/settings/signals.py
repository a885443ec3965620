"""One signal's own settings."""

from typing import Annotated

from pydantic import AfterValidator, Field

from epiforecast.settings.reading import ReadOptions
from epiforecast.settings.source import PathOrUrl
from epiforecast.signals import Outcome, Unit, check_signal_name

SignalName = Annotated[str, AfterValidator(check_signal_name)]


class SignalSettings(ReadOptions):
    unit: Unit | None = Field(
        default=None,
        description="What its values are. By default a count, or a rate if it has fractions.",
        examples=["percent"],
    )
    source: PathOrUrl | None = Field(
        default=None,
        description="The file or URL that `run` and the schedule load it from.",
        examples=["https://example.org/emergency-visits.csv"],
    )
    outcome: Outcome | None = Field(
        default=None,
        description="What a count counts, if its name does not say.",
        examples=["admissions"],
    )

    @property
    def reading(self) -> dict[str, object]:
        """The reading options that are set."""
        return self.model_dump(include=set(ReadOptions.model_fields), exclude_none=True)
