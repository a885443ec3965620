"""The commands that load data and make forecasts."""

import sys
from datetime import date, timedelta
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epiforecast.cli import reading_options
from epiforecast.cli.common import DEFAULT_DIR, Dir, Disease, date_option
from epiforecast.cli.printing import print_table
from epiforecast.cli.terminal import terminal_runner
from epiforecast.signals import CASES

if TYPE_CHECKING:
    from epiforecast.pipeline.daily import DailyRequest

commands = typer.Typer()

_DEMO_BACKTEST_WEEKS = 4

AsOf = Annotated[
    date | None,
    date_option("--as-of", "When the file was published. Default: the day after its newest row."),
]
Population = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of locations and populations.")
]
Mobility = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of origin, destination and commuters.")
]
Ages = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of people by age, for the scenarios.")
]
Contacts = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of daily contacts between age groups.")
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict",
        help="Do not use data that looks wrong, but hold it for review, as scheduled runs do.",
    ),
]
NoPrefect = Annotated[
    bool, typer.Option("--no-prefect", help="Run the same steps without a Prefect server.")
]


class Method(StrEnum):
    MAP = "map"
    MCMC = "mcmc"


@commands.command()
def demo(directory: Dir = DEFAULT_DIR, no_prefect: NoPrefect = False) -> None:
    """Forecast a generated outbreak. No data or network is needed."""
    from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
    from epiforecast.pipeline.daily import DailyRequest
    from epiforecast.pipeline.demo_data import DEMO_SETTINGS, FORECAST_DATE
    from epiforecast.pipeline.loading import ingest_only
    from epiforecast.pipeline.runner import Runner
    from epiforecast.pipeline.sources import Sources
    from epiforecast.settings import SETTINGS_FILE

    sources = Sources(generated=True)
    first, last = (FORECAST_DATE - timedelta(weeks=n) for n in (_DEMO_BACKTEST_WEEKS, 1))
    past_weeks = BacktestRequest(directory, first, last)
    with terminal_runner() as runner:
        runner.stage("generate an outbreak", lambda: ingest_only(directory, sources, Runner()))
        if not (settings_file := directory / SETTINGS_FILE).exists():
            settings_file.write_text(DEMO_SETTINGS, encoding="utf-8")
        runner.say("Forecasting some past weeks, to have scores.")
        runner.stage("replay past weeks", lambda: run_backtest(past_weeks, Runner()))
    _run_daily(DailyRequest(directory, sources), no_prefect)


@commands.command(cls=reading_options.ReadingCommand)
def run(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(
            help="A file or URL. Default: the sources in the settings, or else the stored data."
        ),
    ] = None,
    forecast_date: Annotated[
        date | None,
        date_option("--date", "The forecast date. Default: the date of the newest edition."),
    ] = None,
    as_of: AsOf = None,
    population: Population = None,
    mobility: Mobility = None,
    ages: Ages = None,
    contacts: Contacts = None,
    directory: Dir = DEFAULT_DIR,
    no_prefect: NoPrefect = False,
    disease: Disease = None,
    strict: Strict = False,
    signal: reading_options.SignalName = None,
    unit: reading_options.SignalUnit = None,
) -> None:
    """Load the data, estimate R_t, forecast, project scenarios and publish the results."""
    if not no_prefect:
        from epiforecast.flows.starting import starting_server

        # The server starts on another core while the imports below run.
        context.with_resource(starting_server(directory))
    from epiforecast.pipeline.daily import DailyRequest
    from epiforecast.pipeline.sources import Sources

    sources = Sources(
        source=source,
        population=population,
        mobility=mobility,
        as_of=as_of,
        reading=context.obj,
        signal=signal,
        unit=unit,
        disease=disease,
        strict=strict,
        ages=ages,
        contacts=contacts,
    )
    _run_daily(DailyRequest(directory, sources, forecast_date), no_prefect)


@commands.command(cls=reading_options.ReadingCommand)
def ingest(
    context: typer.Context,
    source: Annotated[str, typer.Argument(help="A file or URL of cases, or of other signals.")],
    as_of: AsOf = None,
    population: Population = None,
    mobility: Mobility = None,
    ages: Ages = None,
    contacts: Contacts = None,
    directory: Dir = DEFAULT_DIR,
    disease: Disease = None,
    strict: Strict = False,
    signal: reading_options.SignalName = None,
    unit: reading_options.SignalUnit = None,
) -> None:
    """Store and publish the data of a file or URL, without forecasting."""
    from epiforecast.pipeline.loading import ingest_only
    from epiforecast.pipeline.sources import Sources
    from epiforecast.store.files import published_path

    sources = Sources(
        source=source,
        population=population,
        mobility=mobility,
        as_of=as_of,
        reading=context.obj,
        signal=signal,
        unit=unit,
        disease=disease,
        strict=strict,
        ages=ages,
        contacts=contacts,
    )
    with terminal_runner() as runner:
        names = ingest_only(directory, sources, runner)
    view = "cases" if names == [CASES.name] else "observations"
    print(f"The data is in `{view}` of {published_path(directory)}")


@commands.command()
def backtest(
    first: Annotated[date, date_option("--from", "The first forecast date.")],
    last: Annotated[date, date_option("--to", "The last forecast date.")],
    every: Annotated[int, typer.Option(metavar="DAYS", help="Days between forecasts.")] = 7,
    directory: Dir = DEFAULT_DIR,
    no_prefect: NoPrefect = False,
    disease: Disease = None,
) -> None:
    """Forecast past dates from the data known then, and score the results."""
    from epiforecast import flows
    from epiforecast.cli.summaries import print_backtest_summary
    from epiforecast.pipeline.backtest import BacktestRequest, run_backtest

    launch = run_backtest if no_prefect else flows.run_backtest
    with terminal_runner() as runner:
        dates = launch(BacktestRequest(directory, first, last, every, disease), runner)
    print_backtest_summary(directory, dates)


@commands.command()
def scenarios(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A TOML file. Default: the folder's scenarios.toml, or else a built-in set."
        ),
    ] = None,
    directory: Dir = DEFAULT_DIR,
    no_prefect: NoPrefect = False,
    disease: Disease = None,
) -> None:
    """Project what-if scenarios from the latest calibration."""
    from epiforecast import flows
    from epiforecast.cli.summaries import print_scenario_summary
    from epiforecast.pipeline.scenarios import run_scenario_file

    launch = run_scenario_file if no_prefect else flows.run_scenario_file
    with terminal_runner() as runner:
        forecast_date = launch(directory, file, runner, disease)
    print_scenario_summary(directory, forecast_date)


@commands.command()
def calibrate(
    location: Annotated[str, typer.Option(metavar="NAME", help="The location to calibrate.")],
    method: Annotated[
        Method,
        typer.Option(
            metavar="map|mcmc",
            help="map is the fit that `run` makes. mcmc samples from the same likelihood.",
        ),
    ] = Method.MAP,
    forecast_date: Annotated[
        date | None,
        date_option(
            "--date", "Use the data known on this date. Default: the date of the latest run."
        ),
    ] = None,
    directory: Dir = DEFAULT_DIR,
    disease: Disease = None,
) -> None:
    """Show the fitted parameters of one location, with diagnostics."""
    from epiforecast.pipeline.calibrating import calibrate_location

    with terminal_runner() as runner:
        fit = calibrate_location(directory, location, method.value, forecast_date, runner, disease)
    parameters = fit.parameters.drop(columns=["location", "model"])
    model = fit.parameters["model"].iloc[0]
    print(f"{location} on {fit.forecast_date}: the {model} model, with 95% intervals\n")
    print_table(list(parameters), parameters.itertuples(index=False))
    print()
    print_table(["daily fit", ""], fit.diagnostics.drop(columns="location").iloc[0].items())


def _import_xgboost_alone() -> None:
    """Stops XGBoost from importing scikit-learn, which is not needed and takes a tenth of a run.

    A notebook may want XGBoost's scikit-learn classes, so only the command does this.
    """
    if "sklearn" not in sys.modules:
        sys.modules["sklearn"] = None  # type: ignore[assignment]
        try:
            import_module("xgboost")
        finally:
            del sys.modules["sklearn"]


def _run_daily(request: "DailyRequest", no_prefect: bool) -> None:
    from epiforecast import flows
    from epiforecast.cli.summaries import print_daily_summary
    from epiforecast.pipeline.daily import run_daily

    _import_xgboost_alone()
    launch = run_daily if no_prefect else flows.run_daily
    with terminal_runner() as runner:
        result = launch(request, runner)
    if result.forecast_date:
        print_daily_summary(request.directory, result.forecast_date)
