"""What every table of settings has in common."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from epiforecast.errors import InputError, did_you_mean


class Section(BaseModel):
    """Frozen and validated. A misspelt key gives an error that suggests the right key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = cls.key_names()
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                remedy = cls._say_where_it_belongs(key) or did_you_mean(str(key), known)
                remedy = remedy or f" The keys are {', '.join(known)}."
                raise ValueError(f"unknown key {key!r}.{remedy}")
        return given

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def tables(cls) -> dict[str, type["Section"]]:
        """The sections inside this one, by the names in their headings."""
        kinds = {name: field.annotation for name, field in cls.model_fields.items()}
        return {
            name: kind
            for name, kind in kinds.items()
            if isinstance(kind, type) and issubclass(kind, Section)
        }

    @classmethod
    def _say_where_it_belongs(cls, key: str) -> str:
        homes = [f"[{name}]" for name, table in cls.tables().items() if key in table.key_names()]
        return f" It belongs under {' or '.join(homes)}." if homes else ""

    @classmethod
    def explain(cls, error: ValidationError, origin: str, tables: Any) -> InputError:
        """The message for a file whose `tables` are not valid as this section."""
        return as_input_error(error, origin)

    def replacing(self, options: dict[str, Any]) -> Self:
        """These settings with command-line options in place of some keys."""
        try:
            return self.model_validate(self.model_dump() | options)
        except ValidationError as error:
            key, _, cause = str(as_input_error(error, "")).partition(": ")
            raise InputError(f"--{key.replace('_', '-')}: {cause}" if cause else key) from None


def as_input_error(error: ValidationError, origin: str) -> InputError:
    """The first fault as one plain message that names the file and the key."""
    place = error.errors()[0]["loc"]
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in place)
    return InputError(": ".join(part for part in (origin, key, first_cause(error)) if part))


def first_cause(error: ValidationError) -> str:
    fault = error.errors()[0]
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] in ("value_error", "missing"):
        return cause
    if fault["type"] in ("model_type", "dict_type"):
        cause = "It must be a table, with keys under a [heading] or as { key = value }"
    elif fault["type"] == "tuple_type":
        cause = "It must be a list in [square brackets]"
    given = repr(fault["input"])
    # A URL may contain a password.
    return f"{cause[0].lower()}{cause[1:]}{'' if '://' in given else f', not {given}'}."
