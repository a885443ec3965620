"""All the settings together, and reading them from epiforecast.toml."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError, field_validator, model_validator

from epiforecast.errors import InputError, did_you_mean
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
SIGNAL_TABLE = "signals.NAME"


class Settings(Section):
    """The tables of epiforecast.toml. In Python: `Settings(disease={"preset": "influenza"})`."""

    seed: int = Field(
        1,
        ge=0,
        lt=2**31,
        description="The seed for random numbers. The same data, settings and seed give the "
        "same results.",
    )
    language: Literal["en", "ko"] = Field(
        "en",
        description="The language of the report and the overview. The Korean translation is "
        "model-made.",
    )
    source: SourceSettings = Field(
        default_factory=SourceSettings,
        description="The files or URLs that a run loads when the command names none. A relative "
        "path starts from the folder that holds this settings file.",
    )
    reading: ReadOptions = Field(
        default_factory=ReadOptions,
        description="How to read the file of cases. Anything that is not set is detected.",
    )
    locations: LocationSettings = Field(
        default_factory=LocationSettings, description="Locations whose names have changed."
    )
    disease: DiseaseSettings = Field(
        default_factory=DiseaseSettings,
        description="Facts about the disease that cannot be estimated from cases alone. The "
        "defaults depend on the preset.",
    )
    repairs: RepairSettings = Field(
        default_factory=RepairSettings,
        description="How the data is repaired for the models. The reported values are stored "
        "unchanged.",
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
        description="When `serve` runs the daily flow, and when `status` reports it as overdue.",
    )
    webhook: WebhookSettings = Field(
        default_factory=WebhookSettings, description="Where runs under Prefect send messages."
    )
    dask: DaskSettings = Field(
        default_factory=DaskSettings, description="A Dask cluster for runs under Prefect."
    )
    signals: dict[SignalName, SignalSettings] = Field(
        default_factory=dict,
        description="The settings of one signal. Replace NAME with the name of the signal. This "
        "table also takes the keys of [reading].",
    )

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @classmethod
    def tables(cls) -> dict[str, type[Section]]:
        return super().tables() | {SIGNAL_TABLE: SignalSettings}

    @classmethod
    def top_keys(cls) -> list[str]:
        """The keys that come before the first table."""
        return [key for key in cls.key_names() if key not in (*cls.tables(), "signals")]

    @model_validator(mode="before")
    @classmethod
    def _refuse_misplaced_keys(cls, given: Any) -> Any:
        """A line that is added at the end of a TOML file is in the file's last table."""
        for heading, table, keys in cls._given_tables(given):
            for key in (key for key in keys if key not in table.key_names()):
                remedy = cls._say_where_it_belongs(key)
                if key in cls.top_keys():
                    remedy = " It belongs at the top of the file, before the first [table]."
                if remedy:
                    similar = did_you_mean(key, table.key_names())
                    raise ValueError(f"{heading}: unknown key {key!r}.{remedy}{similar}")
        return given

    @classmethod
    def _given_tables(cls, given: Any) -> Iterator[tuple[str, type[Section], dict[str, Any]]]:
        def dictionaries_in(parent: Any) -> dict[str, dict[str, Any]]:
            items = parent.items() if isinstance(parent, dict) else ()
            return {name: keys for name, keys in items if isinstance(keys, dict)}

        found = dictionaries_in(given)
        for name, table in cls.tables().items():
            yield name, table, found.get(name, {})
        for name, keys in dictionaries_in(found.get("signals")).items():
            yield f"signals.{name}", SignalSettings, keys

    @field_validator("signals")
    @classmethod
    def _check_units(cls, signals: dict[str, SignalSettings]) -> dict[str, SignalSettings]:
        for name, signal in signals.items():
            check_unit(name, signal.unit)
        return signals

    def of_signal(self, name: str) -> SignalSettings:
        return self.signals.get(name, SignalSettings())

    def reading_of(self, name: str) -> ReadOptions:
        """[reading] describes the file of cases, so it applies to no other signal."""
        general = self.reading if name == CASES.name else ReadOptions()
        return general.replacing(self.of_signal(name).reading)

    def with_disease(self, preset: str | None) -> "Settings":
        """A copy with another preset. Keys that the user set still replace the preset's values."""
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
