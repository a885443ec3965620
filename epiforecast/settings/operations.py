"""Running unattended: when, whom to tell, and on which machines."""

from datetime import datetime
from typing import Literal

from cronsim import CronSim, CronSimError
from pydantic import Field, SecretStr, field_validator

from epiforecast.settings.section import Section
from epiforecast.settings.time_zones import TimeZoneName


class ScheduleSettings(Section):
    cron: str = Field(
        "0 7 * * *", description="When to run: minute, hour, day of month, month and weekday."
    )
    time_zone: TimeZoneName | None = Field(
        None,
        description="The time zone of the schedule and its dates; by default, this machine's.",
        examples=["Asia/Seoul"],
    )
    fetch_retries: int = Field(
        3, ge=0, le=20, description="How often a scheduled run tries a failed fetch again."
    )
    retry_minutes: float = Field(5.0, ge=0, le=240, description="The wait before each new try.")
    make_up_days: int = Field(
        14, ge=0, le=366, description="How many days back missed forecasts are made up."
    )
    grace_hours: float = Field(
        2.0, ge=0, le=744, description="How long after its time a run may end and not be overdue."
    )
    quiet_days: int = Field(
        2, ge=0, description="How many days the source may stay unchanged and not be overdue."
    )

    @field_validator("cron")
    @classmethod
    def _check_cron(cls, cron: str) -> str:
        remedy = 'Give minute, hour, day of month, month and weekday: "0 7 * * *" is 07:00 daily.'
        # Cron dialects disagree on what a sixth field means.
        if len(cron.split()) != 5:
            raise ValueError(f"{cron!r} does not have five fields. {remedy}")
        try:
            CronSim(cron, datetime.now())
        except CronSimError as error:
            raise ValueError(f"{cron!r} has a {str(error).lower()}. {remedy}") from None
        return cron


class WebhookSettings(Section):
    url: SecretStr | None = Field(
        None,
        description="Where to POST failures, held editions and surge alerts, as JSON.",
        examples=["https://example.org/hooks/epiforecast"],
    )
    format: Literal["json", "teams"] = Field(
        "json", description="The body: plain fields, or a card for Microsoft Teams Workflows."
    )

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not url.get_secret_value().startswith(("http://", "https://")):
            raise ValueError("it is not a web address. Begin it with https:// or http://.")
        return url


class DaskSettings(Section):
    address: str | None = Field(
        None,
        description="The Dask scheduler that runs backtest dates and blocks of locations.",
        examples=["tcp://127.0.0.1:8786"],
    )
