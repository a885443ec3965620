"""The commands that decide whether an edition is used."""

from typing import Annotated

import typer

from epiforecast.cli.common import DEFAULT_DIR, Dir, dir_option
from epiforecast.cli.terminal import terminal_runner

commands = typer.Typer()

EditionId = Annotated[
    int, typer.Argument(min=0, max=2**31 - 1, help="An edition_id from the view `editions`.")
]


@commands.command()
def accept(edition_id: EditionId, directory: Dir = DEFAULT_DIR) -> None:
    """Use a held or retracted edition of the data, and publish."""
    from epiforecast.pipeline.deciding import decide_edition

    with terminal_runner() as runner:
        done = decide_edition(directory, edition_id, "in force", runner)
    print(f"{done} To undo this, run `epiforecast retract {edition_id} {dir_option(directory)}`.")


@commands.command()
def retract(edition_id: EditionId, directory: Dir = DEFAULT_DIR) -> None:
    """Stop using an edition of the data, and publish. Nothing is deleted."""
    from epiforecast.pipeline.deciding import decide_edition

    with terminal_runner() as runner:
        done = decide_edition(directory, edition_id, "retracted", runner)
    print(f"{done} To undo this, run `epiforecast accept {edition_id} {dir_option(directory)}`.")
