"""What is assumed about the disease, because it cannot be estimated from cases alone."""

from math import hypot
from typing import Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, field_validator, model_validator

from epiforecast.errors import did_you_mean
from epiforecast.settings.presets import PRESETS
from epiforecast.settings.section import Section

_IF_SET = " If you set it, scenarios use it instead of an estimate from the data."
_CUSTOM_MUST_STATE = (
    "latent_days",
    "infectious_days",
    "immunity_days",
    "reporting_fraction",
)


class DiseaseSettings(Section):
    """A preset, with any values that the user replaced. The fields' defaults are for covid-19.

    A severity rate is None where the preset has no credible one.
    """

    preset: str = Field(
        "covid-19",
        description="The disease. Its built-in values are used for the keys that you do not set. "
        f"One of {', '.join(PRESETS)}.",
    )
    model: Literal["seir", "sir"] = Field(
        "seir", description="The compartmental model that is calibrated and projected."
    )
    latent_days: float = Field(
        2.35,
        ge=0,
        le=60,
        description="The mean days from infection to becoming infectious. It is 0 for the sir "
        "model.",
    )
    infectious_days: float = Field(
        2.35,
        ge=0.5,
        le=60,
        description="The mean days during which a person infects others. For the sir model, a "
        "preset adds its latent days to this.",
    )
    immunity_days: float = Field(
        229.0, ge=0, description="The mean days until immunity is lost. Use 0 if it lasts for life."
    )
    reporting_fraction: float = Field(
        0.4, gt=0, le=1, description="The share of infections that become confirmed cases."
    )
    reporting_delay_days: float = Field(
        6.0,
        ge=0,
        le=28,
        description="The mean days from infection to the date of the confirmed case.",
    )
    reporting_delay_sd_days: float = Field(
        3.0, gt=0, le=14, description="The standard deviation of the reporting delay, in days."
    )
    hospital_rate: float | None = Field(
        0.03, ge=0, le=1, description=f"The share of confirmed cases admitted to hospital.{_IF_SET}"
    )
    hospital_delay_days: float = Field(
        4.0, ge=0, le=90, description="The mean days from confirmation to hospital admission."
    )
    hospital_stay_days: float = Field(8.0, ge=1, le=90, description="The mean days in hospital.")
    icu_rate: float | None = Field(
        0.006,
        ge=0,
        le=1,
        description=f"The share of confirmed cases admitted to intensive care.{_IF_SET}",
    )
    icu_delay_days: float = Field(
        6.0, ge=0, le=90, description="The mean days from confirmation to intensive care."
    )
    icu_stay_days: float = Field(10.0, ge=1, le=90, description="The mean days in intensive care.")
    death_rate: float | None = Field(
        0.005, ge=0, le=1, description=f"The share of confirmed cases who die.{_IF_SET}"
    )
    death_delay_days: float = Field(
        14.0, ge=0, le=90, description="The mean days from confirmation to death."
    )

    @property
    def is_chosen(self) -> bool:
        """False if the preset is only the default."""
        return "preset" in self.model_fields_set

    @property
    def label(self) -> str:
        return PRESETS[self.preset].label

    @property
    def serial_interval_mean(self) -> float:
        """The model's generation time, so that R_t and the calibrated R are comparable."""
        return self.latent_days + self.infectious_days

    @property
    def serial_interval_sd(self) -> float:
        return hypot(self.latent_days, self.infectious_days)

    @property
    def waning_rate(self) -> float:
        """Per day."""
        return 1 / self.immunity_days if self.immunity_days else 0.0

    @field_validator("preset")
    @classmethod
    def _check_preset(cls, name: str) -> str:
        if name not in PRESETS:
            remedy = did_you_mean(name, PRESETS) or f" Choose from {', '.join(PRESETS)}."
            raise ValueError(f"{name!r} is not a preset.{remedy}")
        return name

    @model_validator(mode="wrap")
    @classmethod
    def _fill_from_preset(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        if isinstance(given.get("preset"), str):
            given = given | {"preset": given["preset"].lower()}
        disease = validate(cls._preset_values(given) | given)
        # Only what the user stated counts as set, so that another preset can fill the rest.
        disease.model_fields_set.intersection_update(given)
        return disease

    @classmethod
    def _preset_values(cls, given: dict[str, Any]) -> dict[str, Any]:
        preset = PRESETS.get(str(given.get("preset")))
        durations = ("latent_days", "infectious_days")
        values = {key: cls.model_fields[key].default for key in durations}
        values |= preset.values if preset else {}
        if given.get("model") == "sir":
            values["infectious_days"] += values["latent_days"]
            values["latent_days"] = 0.0
        if given.get("preset") == "custom" and set(given) <= set(cls.model_fields):
            missing = [key for key in _CUSTOM_MUST_STATE if key not in given]
            if given.get("model") == "sir" and "latent_days" in missing:
                missing.remove("latent_days")
            if missing:
                raise ValueError(
                    f"the custom preset needs {', '.join(missing)}. Add them, or choose the "
                    "nearest preset and replace only the values that differ."
                )
        return values

    @model_validator(mode="after")
    def _check_durations(self) -> Self:
        if self.model == "sir" and self.latent_days:
            raise ValueError(
                "the sir model has no latent period. Remove latent_days and add it to "
                "infectious_days, which keeps the mean serial interval."
            )
        if self.model == "seir" and self.latent_days < 0.5:
            raise ValueError('latent_days is under half a day. Raise it, or set model = "sir".')
        if self.serial_interval_mean <= 1:
            raise ValueError(
                "latent_days and infectious_days must add up to more than 1, as daily counts "
                "cannot show a shorter serial interval. Raise one of them."
            )
        if 0 < self.immunity_days < 7:
            raise ValueError(
                "immunity_days is under a week. Give a number of days, or 0 for lifelong immunity."
            )
        return self
