"""Which preset a command uses. It comes from --disease, the settings, or an earlier load."""

from pathlib import Path

from epiforecast.pipeline.runner import Runner
from epiforecast.settings import SETTINGS_FILE, Settings, load_settings
from epiforecast.store import choices
from epiforecast.store.database import Store
from epiforecast.store.published import Published


def settings_for(directory: Path, disease: str | None, runner: Runner) -> Settings:
    """The folder's settings, with the preset of --disease."""
    stated = load_settings(directory)
    settings = stated.with_disease(disease)
    if stated.disease.is_chosen and settings.disease.preset != stated.disease.preset:
        runner.warn(
            f"--disease {disease} is used for this command only, as {SETTINGS_FILE} chooses "
            f"{stated.disease.preset}."
        )
    return settings


def with_folder_disease(store: Store | Published, settings: Settings) -> Settings:
    """If neither the command nor the settings choose a preset, uses that of an earlier load."""
    if settings.disease.is_chosen:
        return settings
    return settings.with_disease(choices.read_disease(store))
