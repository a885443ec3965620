"""All the settings together, and reading them from epiforecast.toml."""

import codecs
import tomllib
from pathlib import Path

from pydantic import Field, ValidationError

from epiforecast.errors import InputError
from epiforecast.settings.calibration import CalibrationSettings
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.forecast import AlertSettings, ForecastSettings
from epiforecast.settings.operations import DaskSettings, ScheduleSettings, WebhookSettings
from epiforecast.settings.reading import ReadOptions
from epiforecast.settings.repairs import RepairSettings
from epiforecast.settings.rt import RtSettings
from epiforecast.settings.scenarios import ScenarioSettings
from epiforecast.settings.section import Section, as_input_error
from epiforecast.settings.source import SourceSettings

SETTINGS_FILE = "epiforecast.toml"
SCENARIOS_FILE = "scenarios.toml"


class Settings(Section):
    """The tables of epiforecast.toml. In Python: `Settings(disease={"preset": "influenza"})`."""

    seed: int = Field(
        1, ge=0, lt=2**31, description="The same data, settings and seed give the same numbers."
    )
    source: SourceSettings = Field(
        default_factory=SourceSettings, description="What a run loads when it is given no file."
    )
    reading: ReadOptions = Field(
        default_factory=ReadOptions,
        description="How to read the case file. Whatever is left out is detected.",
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


def load_settings(directory: Path) -> Settings:
    """The settings in the folder's epiforecast.toml, or the defaults if it has none."""
    path = directory / SETTINGS_FILE
    if not path.exists():
        return Settings()
    try:
        return Settings.model_validate(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text goes in quotes; a path with "
            "backslashes goes in 'single quotes'."
        ) from None
    except ValidationError as error:
        raise as_input_error(error, str(path)) from None


def read_text(path: Path) -> str:
    """A file that a person typed, in any of the Unicode encodings that editors offer."""
    try:
        content = path.read_bytes()
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return "\n".join(content.decode("utf-16" if is_utf16 else "utf-8-sig").splitlines())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
