"""Names that stand for one location."""

import json

from pydantic import Field, field_validator

from epiforecast.settings.section import Section


class LocationSettings(Section):
    same: dict[str, str] = Field(
        default_factory=dict,
        description="Other names of a location, each with the name to use. It applies to every "
        "signal, and to what is already stored.",
        examples=[{"Gangwon-do": "Gangwon State"}],
    )

    @field_validator("same")
    @classmethod
    def _follow_chains(cls, same: dict[str, str]) -> dict[str, str]:
        """After a second change of name, the first name too leads to the last."""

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
    return f"If they are one, set same = {{ {old} = {new} }} under [locations] in the settings."
