"""A model by name, or a user's own from a TOML file."""

from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import Field

from epiforecast.errors import InputError, did_you_mean
from epiforecast.models.builtin import BUILT_IN
from epiforecast.models.model import Model, Transition
from epiforecast.models.parameters import check_defaults
from epiforecast.settings.section import Section
from epiforecast.settings.toml_files import parse_toml
from epiforecast.text_files import read_text


class _TransitionEntry(Section):
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    rate: Any
    by: Any = None


class _ModelFile(Section):
    name: str | None = None
    compartments: list[str]
    transitions: list[_TransitionEntry]
    parameters: dict[str, Any] = Field(default_factory=dict)


def load_model(source: Model | str | PathLike[str]) -> Model:
    """A built-in model (sir, seir, sirs, seirs, sird, mseir), or the one in a TOML file."""
    if isinstance(source, Model):
        return source
    if isinstance(source, str) and source.lower() in BUILT_IN:
        return BUILT_IN[source.lower()]
    path = Path(source)
    if not path.suffix and not path.is_file():
        raise InputError(
            f"There is no model {str(source)!r}.{did_you_mean(str(source), BUILT_IN)} "
            f"Name one of {', '.join(BUILT_IN)}, or a TOML file."
        )
    file = parse_toml(read_text(path, any_code_page=True), _ModelFile, str(path))
    try:
        return _as_model(file, path.stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _as_model(file: _ModelFile, fallback_name: str) -> Model:
    transitions = [
        Transition(entry.source, entry.target, str(entry.rate), None if by is None else str(by))
        for entry in file.transitions
        for by in (entry.by if entry.by and isinstance(entry.by, list) else [entry.by])
    ]
    for name, value in file.parameters.items():
        _refuse_lookalikes(name, value)
    model = Model(file.name or fallback_name, file.compartments, transitions, file.parameters)
    check_defaults(model)
    return model


def _refuse_lookalikes(name: str, value: Any) -> None:
    """A list would be read as a batch of runs, and TOML reads the key 30.5 as a nested table."""
    pieces = value.values() if isinstance(value, dict) else [value]
    if any(isinstance(piece, list | dict) for piece in pieces):
        raise InputError(
            f'{name}: write a value that changes as {{ 0 = 0.4, 30 = 0.1, "45.5" = 0.2 }}, '
            "with a fractional day in quotes."
        )
