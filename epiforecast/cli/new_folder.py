"""The command that sets up a folder."""

import typer

from epiforecast.cli.common import DEFAULT_DIR, Dir, Disease, dir_option, messages

commands = typer.Typer()


@commands.command()
def init(directory: Dir = DEFAULT_DIR, disease: Disease = None) -> None:
    """Write a settings file and example scenarios for you to edit."""
    from epiforecast.scenarios import STARTER_SCENARIOS
    from epiforecast.settings import SCENARIOS_FILE, SETTINGS_FILE
    from epiforecast.settings.template import settings_template
    from epiforecast.store.files import make_folder, refuse_overview

    texts = {SETTINGS_FILE: settings_template(disease), SCENARIOS_FILE: STARTER_SCENARIOS}
    refuse_overview(directory)
    make_folder(directory)
    for name, text in texts.items():
        path = directory / name
        if path.exists():
            messages.print(f"{path} already exists, so it was not changed.")
        else:
            path.write_text(text, encoding="utf-8")
            print(f"Wrote {path}", flush=True)
    messages.print(
        f"Next, name your data in {directory / SETTINGS_FILE} and run "
        f"`epiforecast run {dir_option(directory)}`.\n"
        "If you have more than about 100 locations, also set scenarios.keep_daily_rows to save "
        "disk space."
    )
