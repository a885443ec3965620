"""The commented epiforecast.toml that `init` writes, drawn from the settings themselves."""

import json
import textwrap
from collections.abc import Iterator
from datetime import date
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from epiforecast.settings.root import Settings
from epiforecast.settings.section import Section

_HEADING = """\
# Settings of epiforecast. Every key is optional. To change one, remove the "# " before it.
# A value shown is the default, unless it is marked as an example."""


def settings_template() -> str:
    return "\n".join([_HEADING, *_lines(Settings)]) + "\n"


def _lines(section: type[Section]) -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield ""
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from ("", *_comment(field), f"[{name}]", *_lines(field.annotation))
        elif field.examples:
            yield from (*_comment(field), f"# {name} = {_toml(field.examples[0])}  # example")
        else:
            yield from (*_comment(field), f"# {name} = {_toml(field.default)}")


def _comment(field: FieldInfo) -> list[str]:
    text = field.description or ""
    if get_origin(field.annotation) is Literal:
        text += f" One of {', '.join(map(_toml, get_args(field.annotation)))}."
    return textwrap.wrap(text, 98, initial_indent="## ", subsequent_indent="## ")


def _toml(value: Any) -> str:
    if value is None:
        raise ValueError("a setting that is unset by default needs an example")
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
