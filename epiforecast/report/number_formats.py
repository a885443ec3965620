"""Numbers as the pages write them in every language."""

from epiforecast.signals import Signal

UNKNOWN = "–"


def whole(value: float | None) -> str:
    return UNKNOWN if value is None else f"{round(value):,}"


def in_unit(value: float | None, signal: Signal) -> str:
    return UNKNOWN if value is None else signal.format(value)


def roughly(value: float) -> float:
    """Three significant digits. In a sentence, more would suggest too much precision."""
    return float(f"{value:.3g}")


def decimal(value: float | None, places: int = 2) -> str:
    return UNKNOWN if value is None else f"{value:,.{places}f}"


def change(share: float | None) -> str:
    if share is None:
        return UNKNOWN
    return f"{round(100 * share):+,}%".replace("-", "−").replace("+0%", "0%")


def percent(share: float | None) -> str:
    return UNKNOWN if share is None else f"{share:.0%}"
