"""The layout of `--help`: commands and options under headings, readable at 80 columns."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

# The headings of the main help page, and the commands under each, in order.
HEADINGS = {
    "Run": ("demo", "init", "run", "ingest", "backtest", "scenarios"),
    "Inspect": ("sql", "report", "export", "rt", "calibrate"),
    "Operate": ("serve", "status", "overview", "accept", "retract", "publish"),
    "Models": ("model",),
}

_Sections = dict[str, list[tuple[str, str]]]


class Command(TyperCommand):
    """Lists each option under its `rich_help_panel`, and labels values by name, not by type."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        for parameter in self.params:
            parameter.metavar = parameter.metavar or parameter.name.upper()

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: _Sections = defaultdict(list, Arguments=[], Options=[])
        for parameter in self.get_params(ctx):
            if not (record := parameter.get_help_record(ctx)):
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((str(parameter.metavar), record[1]))
            else:
                sections[getattr(parameter, "rich_help_panel", None) or "Options"].append(record)
        _write(sections, formatter)


class Group(TyperGroup):
    """Lists each command with the whole first paragraph of its docstring."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        summaries = {
            name: (command.help or "").partition("\n\n")[0]
            for name, command in self.commands.items()
            if not command.hidden
        }
        sections: _Sections = {
            heading: [(name, summaries.pop(name)) for name in names if name in summaries]
            for heading, names in HEADINGS.items()
        }
        _write(sections | {"Commands": list(summaries.items())}, formatter)


def _write(sections: _Sections, formatter: Any) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows, col_max=24)
