"""Where a run gets its input when the command line names none."""

from typing import Annotated

from pydantic import AfterValidator, Field, SecretStr

from epiforecast.settings.section import Section


def _refuse_escapes(source: SecretStr) -> SecretStr:
    if any(character < " " for character in source.get_secret_value().strip()):
        raise ValueError(
            "the path contains a tab or a line break. In double quotes, \\t and \\n become these "
            "characters. Put a Windows path in 'single quotes'."
        )
    return source


# Secret, because a URL may contain a password and every run stores its settings.
PathOrUrl = Annotated[SecretStr, AfterValidator(_refuse_escapes)]


class SourceSettings(Section):
    """Files or URLs. A relative path starts from the folder that holds the settings."""

    cases: PathOrUrl | None = Field(
        None,
        description="The file of cases that `run` and the schedule load.",
        examples=["https://example.org/cases.csv"],
    )
    population: PathOrUrl | None = Field(
        None, description="A table of locations and populations.", examples=["population.csv"]
    )
    mobility: PathOrUrl | None = Field(
        None,
        description="A table of daily commuters, by origin and destination.",
        examples=["commuting.csv"],
    )
    ages: PathOrUrl | None = Field(
        None,
        description="A table of people by age, for all locations together or for each location.",
        examples=["people-by-age.csv"],
    )
    contacts: PathOrUrl | None = Field(
        None, description="A table of daily contacts between age groups.", examples=["contacts.csv"]
    )
