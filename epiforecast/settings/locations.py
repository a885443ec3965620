"""Different names for the same location."""

import json

from pydantic import Field, field_validator

from epiforecast.settings.section import Section


class LocationSettings(Section):
    same: dict[str, str] = Field(
        default_factory=dict,
        description="Each key is another name of a location, and its value is the name to use. "
        "This applies to every signal, and also to data that is already stored.",
        examples=[{"Gangwon-do": "Gangwon State"}],
    )

    @field_validator("same")
    @classmethod
    def _follow_chains(cls, same: dict[str, str]) -> dict[str, str]:
        """If A was renamed to B, and B to C, then A also becomes C."""

        def last_name(name: str) -> str:
            for _ in same:
                name = same.get(name, name)
            if name in same:
                raise ValueError(f"{name!r} leads back to itself. Give each pair only once.")
            if name.strip() in ("", "Total"):
                raise ValueError(f"{name!r} cannot be the name of a location.")
            return name

        return {name: last_name(name) for name in same}


def how_to_join(old: str, new: str) -> str:
    old, new = (json.dumps(name, ensure_ascii=False) for name in (old, new))
    return (
        f"If they are the same location, set same = {{ {old} = {new} }} under [locations] in the "
        "settings."
    )
