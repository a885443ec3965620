"""Reading a user's TOML file of settings, scenarios or a model, with plain error messages."""

import tomllib
from typing import Any, TypeVar

from pydantic import ValidationError

from epiforecast.errors import InputError
from epiforecast.settings.section import Section

Parsed = TypeVar("Parsed", bound=Section)


def parse_toml(text: str, schema: type[Parsed], origin: str) -> Parsed:
    """`origin` names the file in messages."""
    try:
        tables: dict[str, Any] = tomllib.loads(text.removeprefix("\ufeff"))
        return schema.model_validate(tables)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{origin}: it is not valid TOML: {error}. {_remedy(str(error))}"
        ) from None
    except ValidationError as error:
        raise schema.explain(error, origin, tables) from None


def _remedy(fault: str) -> str:
    if fault.startswith("Cannot declare"):
        return "The file already has this [table]. Move the keys under the first heading."
    if fault.startswith("Cannot overwrite"):
        return "The key is already set in this table. Remove one of the two lines."
    return (
        'Put text in straight "quotes". Also quote a key that has spaces or letters other than A '
        "to Z. Put a path that has backslashes in 'single quotes'."
    )
