"""Settings for unattended runs: the schedule, the webhook and the Dask cluster."""

from datetime import datetime
from typing import Literal

from cronsim import CronSim, CronSimError
from pydantic import Field, SecretStr, field_validator

from epiforecast.settings.section import Section
from epiforecast.settings.time_zones import TimeZoneName


class ScheduleSettings(Section):
    cron: str = Field(
        "0 7 * * *",
        description="When to run, as a cron expression: minute, hour, day of month, month and "
        "weekday. The default is 07:00 every day.",
    )
    time_zone: TimeZoneName | None = Field(
        None,
        description="The time zone of the schedule and of its forecast dates. The default is the "
        "time zone of this machine.",
        examples=["Asia/Seoul"],
    )
    fetch_retries: int = Field(
        3, ge=0, le=20, description="How many times a scheduled run retries a failed download."
    )
    retry_minutes: float = Field(
        5.0, ge=0, le=240, description="The minutes to wait before each retry."
    )
    make_up_days: int = Field(
        14,
        ge=0,
        le=366,
        description="After scheduled runs were missed, their forecasts are made for up to this "
        "many past days.",
    )
    grace_hours: float = Field(
        2.0,
        ge=0,
        le=744,
        description="A run is overdue if it has not succeeded this many hours after its scheduled "
        "time.",
    )
    quiet_days: int = Field(
        2,
        ge=0,
        description="The forecast is overdue if the source has had no new data for more than this "
        "many days. For a weekly source, set 7.",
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
        description="The URL that receives failures, held editions and surge alerts, as JSON by "
        "POST.",
        examples=["https://example.org/hooks/epiforecast"],
    )
    format: Literal["json", "teams"] = Field(
        "json",
        description="The format of a message: plain fields, or a card for Microsoft Teams "
        "Workflows.",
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
        description="The address of the Dask scheduler. Its workers then compute backtest dates "
        "and blocks of locations.",
        examples=["tcp://127.0.0.1:8786"],
    )
