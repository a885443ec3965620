"""The command that gives R_t for a file, without storing anything."""

from pathlib import Path
from typing import Annotated

import typer

from epiforecast.cli import reading_options
from epiforecast.cli.common import Disease
from epiforecast.cli.printing import print_csv
from epiforecast.cli.terminal import terminal_runner
from epiforecast.errors import InputError

commands = typer.Typer()

# A flag also switches off the settings that would take priority over it.
_REPLACED_SETTINGS = {
    "si_mean": ("si_mean_range", "si_distribution"),
    "si_sd": ("si_sd_range", "si_distribution"),
}


@commands.command(cls=reading_options.ReadingCommand)
def rt(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="A file or URL of cases, or of another count.")],
    si_mean: Annotated[
        float | None,
        typer.Option(
            metavar="DAYS", help="The mean of the serial interval. Default: from the disease."
        ),
    ] = None,
    si_sd: Annotated[
        float | None,
        typer.Option(metavar="DAYS", help="The standard deviation of the serial interval."),
    ] = None,
    window: Annotated[
        int | None,
        typer.Option(metavar="DAYS", help="R_t is assumed constant for this long. Default: 7."),
    ] = None,
    raw: Annotated[
        bool,
        typer.Option("--raw", help="Repair no data and withhold no estimate, as EpiEstim does."),
    ] = False,
    directory: Annotated[
        Path | None,
        typer.Option(
            "--dir",
            metavar="FOLDER",
            help="Take the disease and the other settings from this folder.",
        ),
    ] = None,
    disease: Disease = None,
    signal: reading_options.SignalName = None,
) -> None:
    """Print R_t for each location and day of a file, as CSV."""
    from epiforecast.ingest import read_signal_files
    from epiforecast.pipeline.disease_choice import with_folder_disease
    from epiforecast.pipeline.in_memory import signal_data_of
    from epiforecast.pipeline.rt import rt_table
    from epiforecast.settings import SETTINGS_FILE, Settings, load_settings
    from epiforecast.store.files import published_path
    from epiforecast.store.published import open_published

    has_results = directory and published_path(directory).exists()
    if directory and not has_results and not (directory / SETTINGS_FILE).exists():
        raise InputError(f"--dir {directory} has no {SETTINGS_FILE}. Check it, or leave it out.")
    settings = load_settings(directory) if directory else Settings()
    settings = settings.with_disease(disease)
    if directory and has_results:
        with open_published(directory) as published:
            settings = with_folder_disease(published, settings)
    flags = {"si_mean": si_mean, "si_sd": si_sd, "window": window}
    given = {key: value for key, value in flags.items() if value is not None}
    overridden = {other: None for key in given for other in _REPLACED_SETTINGS.get(key, ())}
    settings = settings.model_copy(update={"rt": settings.rt.replacing(given | overridden)})
    with terminal_runner() as runner:
        files = read_signal_files(file, signal, context.obj, settings=settings)
        for one in files:
            runner.say(one.description)
            runner.warn_all(one.warnings)
        # The folder's targets and fitted count are about its own data, not about this file.
        settings = Settings(
            disease=settings.disease,
            rt=settings.rt,
            repairs=settings.repairs,
            seed=settings.seed,
            signals=settings.signals,
        )
        data = signal_data_of(files, settings)
        table = rt_table(data.known_on(data.default_date(settings)), settings, raw, runner)
    print_csv(list(table), table.assign(date=table["date"].dt.date).itertuples(index=False))
