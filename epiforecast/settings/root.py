"""All the settings together, and reading them from epiforecast.toml."""

from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError, field_validator

from epiforecast.errors import InputError
from epiforecast.settings.ages import AgeSettings
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.forecast import AlertSettings, ForecastSettings
from epiforecast.settings.locations import LocationSettings
from epiforecast.settings.operations import DaskSettings, ScheduleSettings, WebhookSettings
from epiforecast.settings.reading import ReadOptions
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.settings.scenarios import ScenarioSettings
from epiforecast.settings.section import Section, first_cause
from epiforecast.settings.signals import SignalName, SignalSettings
from epiforecast.settings.source import SourceSettings
from epiforecast.settings.toml_files import parse_toml
from epiforecast.signals import CASES, check_unit
from epiforecast.text_files import read_text

SETTINGS_FILE = "epiforecast.toml"
SCENARIOS_FILE = "scenarios.toml"


class Settings(Section):
    """The tables of epiforecast.toml. In Python: `Settings(disease={"preset": "influenza"})`."""

    seed: int = Field(
        1, ge=0, lt=2**31, description="The same data, settings and seed give the same numbers."
    )
    language: Literal["en", "ko"] = Field(
        "en", description="The language of the report and the overview. Korean is model-made."
    )
    source: SourceSettings = Field(
        default_factory=SourceSettings, description="What a run loads when it is given no file."
    )
    reading: ReadOptions = Field(
        default_factory=ReadOptions,
        description="How to read the file of cases. Whatever is left out is detected.",
    )
    locations: LocationSettings = Field(
        default_factory=LocationSettings, description="Locations whose names have changed."
    )
    disease: DiseaseSettings = Field(
        default_factory=DiseaseSettings,
        description="What cases alone cannot tell. The values shown are the covid-19 preset's.",
    )
    repairs: RepairSettings = Field(
        default_factory=RepairSettings,
        description="How the models' copy of the data is repaired. Reports are never altered.",
    )
    rt: RtSettings = Field(default_factory=RtSettings, description="R_t by Cori's method.")
    calibration: CalibrationSettings = Field(
        default_factory=CalibrationSettings, description="Fitting the compartmental model."
    )
    forecast: ForecastSettings = Field(
        default_factory=ForecastSettings, description="The forecast, its correction and intervals."
    )
    alerts: AlertSettings = Field(default_factory=AlertSettings, description="Surge alerts.")
    scenarios: ScenarioSettings = Field(
        default_factory=ScenarioSettings,
        description=f"How scenarios are run. The scenarios themselves are in {SCENARIOS_FILE}.",
    )
    ages: AgeSettings = Field(
        default_factory=AgeSettings,
        description="Age groups in the scenarios. They need source.ages and source.contacts.",
    )
    schedule: ScheduleSettings = Field(
        default_factory=ScheduleSettings,
        description="When `serve` runs the daily flow, and when `status` calls it overdue.",
    )
    webhook: WebhookSettings = Field(
        default_factory=WebhookSettings, description="Messages from runs under Prefect."
    )
    dask: DaskSettings = Field(
        default_factory=DaskSettings, description="A cluster for runs under Prefect."
    )
    signals: dict[SignalName, SignalSettings] = Field(
        default_factory=dict,
        description="A table for each signal that needs one. It also takes the keys of [reading].",
    )

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @field_validator("signals")
    @classmethod
    def _check_units(cls, signals: dict[str, SignalSettings]) -> dict[str, SignalSettings]:
        for name, its in signals.items():
            check_unit(name, its.unit)
        return signals

    def of_signal(self, name: str) -> SignalSettings:
        return self.signals.get(name, SignalSettings())

    def reading_of(self, name: str) -> ReadOptions:
        """[reading] describes the case file, so no other signal takes it."""
        general = self.reading if name == CASES.name else ReadOptions()
        return general.replacing(self.of_signal(name).reading)

    def with_disease(self, preset: str | None) -> "Settings":
        """With another preset. The keys that the user stated still replace its values."""
        if preset is None:
            return self
        stated = self.disease.model_dump(exclude_unset=True)
        try:
            disease = DiseaseSettings.model_validate(stated | {"preset": preset})
        except ValidationError as error:
            raise InputError(f"--disease: {first_cause(error)}") from None
        return self.model_copy(update={"disease": disease})


def load_settings(directory: Path) -> Settings:
    """The settings in the folder's epiforecast.toml, or the defaults if it has none."""
    path = directory / SETTINGS_FILE
    if not path.exists():
        return Settings()
    return parse_toml(read_text(path), Settings, str(path))
