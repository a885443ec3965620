"""Sending a webhook messages about failures, held editions and surge alerts."""

import html
from datetime import date
from pathlib import Path
from typing import Any

import httpx

from epiforecast.errors import EpiforecastError
from epiforecast.phrases import listed
from epiforecast.proxies import direct_routes
from epiforecast.settings.operations import WebhookSettings
from epiforecast.signals import CASES
from epiforecast.store import runs
from epiforecast.store.database import open_store
from epiforecast.store.published import Published

Message = dict[str, Any]

_MOST_NAMES = 10
_TIMEOUT_SECONDS = 15
_OLDEST_ALERT_DAYS = 7
_TITLES = {
    "run_failed": "epiforecast: a run failed",
    "edition_held": "epiforecast: new data looks wrong",
    "surge_alert": "epiforecast: surge alert",
    "server_down": "epiforecast: the Prefect server is down",
}


def failure_message(directory: Path, flow: str, error: str) -> Message:
    text = f"The {flow} run in {directory} failed. {error}"
    return _message("run_failed", directory, text, flow=flow, error=error)


def held_message(directory: Path, reason: str) -> Message:
    return _message("edition_held", directory, f"In {directory}: {reason}", reason=reason)


def server_message(directory: Path, error: str) -> Message:
    return _message("server_down", directory, f"The schedule of {directory}: {error}", error=error)


def send_surge_alerts(directory: Path, settings: WebhookSettings) -> None:
    """Includes alerts that an earlier run did not send, because of a kill or a failing webhook."""
    with open_store(directory) as store:
        for day in runs.unsent_alerts(store, _OLDEST_ALERT_DAYS):
            if message := surge_message(Published(store.db), directory.absolute(), day):
                post(settings, message)
            runs.mark_alerts_sent(store, day)


def surge_message(published: Published, directory: Path, forecast_date: date) -> Message | None:
    alerts = published.frame(
        """SELECT location, probability, target_date::VARCHAR AS target_date, last_week, threshold,
            target
        FROM alerts WHERE forecast_date = ? AND raised ORDER BY probability DESC, location""",
        forecast_date,
    ).to_dict("records")
    if not alerts:
        return None
    names = listed(map(_alert_in_words, alerts), _MOST_NAMES)
    generated = published.value("SELECT bool_or(generated) FROM editions")
    text = f"Surge alert of {forecast_date}{', from generated data' * generated}: {names}."
    return _message("surge_alert", directory, text, forecast_date=str(forecast_date), alerts=alerts)


def _alert_in_words(alert: dict[Any, Any]) -> str:
    target = "" if alert["target"] == CASES.weekly_target else f"{alert['target']}, "
    return f"{alert['location']} ({target}{alert['probability']:.0%})"


def post(settings: WebhookSettings, message: Message) -> None:
    """The errors never quote the URL, because the URL is often the secret."""
    if not settings.url:
        return
    url = settings.url.get_secret_value()
    body = _teams_card(message) if settings.format == "teams" else message
    try:
        with httpx.Client(mounts=direct_routes(url), timeout=_TIMEOUT_SECONDS) as client:
            response = client.post(url, json=body)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = type(error).__name__
    else:
        if response.is_success:
            return
        cause = f"HTTP {response.status_code}"
    raise EpiforecastError(f"The webhook did not take the message ({cause}). Check webhook.url.")


def _teams_card(message: Message) -> Message:
    """Workflows take only Adaptive Cards. Unlike a TextBlock, a TextRun is not Markdown."""
    title = {
        "type": "TextBlock",
        "text": _TITLES[message["event"]],
        "weight": "Bolder",
        "wrap": True,
    }
    run = {"type": "TextRun", "text": html.unescape(message["text"])}
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [title, {"type": "RichTextBlock", "inlines": [run]}],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None}
    return {"type": "message", "attachments": [attachment | {"content": card}]}


def _message(event: str, directory: Path, text: str, **details: Any) -> Message:
    # Chat services show `text`, and read <...> in it as links and mentions.
    text = html.escape(text, quote=False)
    return {"event": event, "folder": str(directory), "text": text, **details}
