"""The commented epiforecast.toml that `init` writes, made from the definitions of the settings."""

import json
import textwrap
from collections.abc import Iterator
from datetime import date
from enum import EnumType
from itertools import chain
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from epiforecast.settings.reading import ReadOptions
from epiforecast.settings.root import SIGNAL_TABLE, Settings

_HEADING = """\
# Settings of epiforecast. Every key is optional. To change a key, remove the "# " before it.
# Keep each key under its [table] heading.
# The value shown is the default, unless it is marked as an example."""


def settings_template(preset: str | None = None) -> str:
    """Every key is commented out, except `preset` if it is given."""
    # The custom preset has no values to show, so its keys get examples.
    disease = {} if preset == "custom" else Settings().with_disease(preset).disease.model_dump()
    lines = [_HEADING]
    for name, description, keys in tables():
        if name:
            lines += ["", "", *_comment(description), f"{'# ' * (name == SIGNAL_TABLE)}[{name}]"]
        for key, field in keys.items():
            default = disease.get(key) if name == "disease" else field.default
            if field.examples or default is None:
                line = f"# {key} = {as_toml((field.examples or [field.default])[0])}  # example"
            else:
                line = f"# {key} = {as_toml(default)}"
            if preset and name == "disease" and key == "preset":
                line = f"{key} = {as_toml(preset)}"
            lines += ["", *_comment(meaning(field)), line]
    return "\n".join(lines) + "\n"


def tables() -> Iterator[tuple[str, str, dict[str, FieldInfo]]]:
    """The name, description and keys of each table, starting with the unnamed one at the top."""
    fields = Settings.model_fields
    yield "", "", {key: fields[key] for key in Settings.top_keys()}
    for name, table in Settings.tables().items():
        # A signal's table also takes the keys of [reading], which are listed only once.
        inherited = ReadOptions.key_names() if name == SIGNAL_TABLE else []
        keys = {key: field for key, field in table.model_fields.items() if key not in inherited}
        yield name, fields[name.partition(".")[0]].description or "", keys


def meaning(field: FieldInfo) -> str:
    choices: tuple[Any, ...] = (
        get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    )
    enums = [kind for kind in get_args(field.annotation) if isinstance(kind, EnumType)]
    choices = choices or tuple(chain.from_iterable(enums))
    listed = f" One of {', '.join(map(as_toml, choices))}." if choices else ""
    return f"{field.description}{listed}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 98, initial_indent="## ", subsequent_indent="## ")


def as_toml(value: Any) -> str:
    if value is None:
        raise ValueError("a setting that is unset by default needs an example")
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{as_toml(key)} = {as_toml(item)}" for key, item in value.items())
            + " }"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
