"""Limits on the size of input. Each is far above real use, and is checked before the work."""

from epiforecast.errors import InputError

BYTES = 1_000_000_000
UNPACKED_BYTES = 1_000_000_000
CELLS = 200_000_000
SHEET_CELLS = 30_000_000
LOCATIONS = 20_000
SIGNALS = 100
PAGES = 10_000
SPAN_YEARS = 40
LOCATION_DAYS = 50_000_000
COUNT = 10_000_000_000


def check(origin: str, amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(
            f"{origin} is over the limit of {limit:,} {what}. "
            "Keep only the locations, dates and columns that you need."
        )
