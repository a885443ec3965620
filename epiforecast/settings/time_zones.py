"""The name of a time zone, as a setting."""

from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator

from epiforecast.errors import did_you_mean


def _check_time_zone(name: str) -> str:
    try:
        return name and ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        remedy = did_you_mean(name, available_timezones()) or ' Write it as "Asia/Seoul".'
        raise ValueError(f"{name!r} is not a time zone.{remedy}") from None


TimeZoneName = Annotated[str, AfterValidator(_check_time_zone)]
