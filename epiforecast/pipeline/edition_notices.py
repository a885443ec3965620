"""The messages that ask the user to accept or retract an edition."""

from epiforecast.signals import Signal
from epiforecast.store.database import Store
from epiforecast.store.decisions import UNDECIDED_EDITIONS
from epiforecast.store.published import Published


def ask_for_decision(edition_id: int, signal: str, status: str, doubt: str | None) -> str:
    edition = f"edition {edition_id} of {Signal(signal).words}"
    accept, retract = (f"`epiforecast {verb} {edition_id}`" for verb in ("accept", "retract"))
    if status == "held":
        return (
            f"Held: {edition} is not used. {doubt} If it is right, run {accept} with this "
            "folder's --dir. If not, the next valid edition will be used."
        )
    return (
        f"Suspect: {edition} is in force, but looks wrong. {doubt} To take it out, run {retract}. "
        f"If it is right, run {accept}. Add this folder's --dir."
    )


def undecided_editions(published: Published | Store) -> list[str]:
    query = f"""SELECT list([edition_id::VARCHAR, signal, status, doubt] ORDER BY edition_id)
        FROM ({UNDECIDED_EDITIONS})"""
    return [ask_for_decision(int(number), *rest) for number, *rest in published.value(query) or ()]
