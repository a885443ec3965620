"""One page for several diseases, from the published tables of each."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from urllib.parse import quote

from epiforecast.report import headline
from epiforecast.report.location_table import Location
from epiforecast.report.run_status import RunStatus, read_run_status
from epiforecast.report.target_status import TargetStatus, read_targets
from epiforecast.report.templating import fill
from epiforecast.report.wording import Wording, wording_for
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.signals import UNNAMED
from epiforecast.store.files import atomic_file, published_path, report_path
from epiforecast.store.published import open_published
from epiforecast.surveillance import TOTAL


@dataclass(frozen=True)
class DiseaseFolder:
    name: str
    directory: Path
    problems: tuple[str, ...] = ()  # as `status` prints them


@dataclass(frozen=True)
class _Disease:
    folder: DiseaseFolder
    title: str
    link: str | None = None  # to its report
    preset: str | None = None
    status: RunStatus | None = None
    targets: list[TargetStatus] = field(default_factory=list)

    def is_current(self, today: date) -> bool:
        """The dates of generated data are fixed, so its age does not count."""
        if not (self.status and self.status.run and self.targets):
            return False
        return self.status.generated or not self.targets[0].is_overdue(today)

    def needs_attention(self, today: date) -> bool:
        return bool(self.folder.problems) or not self.is_current(today)


def write_overview(diseases: Sequence[DiseaseFolder], path: Path, language: str = "en") -> None:
    """Write the page at `path`. A folder that cannot be read is shown as such."""
    page = render_overview(diseases, path.parent, datetime.now(UTC), language)
    with atomic_file(path) as draft:
        draft.write_bytes(page)


def render_overview(
    folders: Sequence[DiseaseFolder], links_from: Path, now: datetime, language: str = "en"
) -> bytes:
    words = wording_for(language)
    diseases = [_read_or_say_unreadable(words, folder, links_from) for folder in folders]
    return fill(
        "overview.html",
        words,
        now=now,
        title=_title(words, diseases, now.date()),
        diseases=diseases,
        to_check=[one.folder.name for one in diseases if one.needs_attention(now.date())],
        rows=_rows(diseases),
    )


def _read_or_say_unreadable(words: Wording, folder: DiseaseFolder, links_from: Path) -> _Disease:
    try:
        return _read(words, folder, links_from)
    except Exception:  # A damaged folder fails in many ways, and must not hide the others.
        return _Disease(folder, words.say("overview.unreadable"))


def _read(words: Wording, folder: DiseaseFolder, links_from: Path) -> _Disease:
    if not published_path(folder.directory).exists():
        return _Disease(folder, words.say("title.no_forecast"))
    with open_published(folder.directory) as published:
        status = read_run_status(words, published)
        targets = read_targets(published, status)
    locations, run = targets[0].locations if targets else [], status.run
    return _Disease(
        folder,
        headline.title(words, locations, run is not None, status.signals.fitted),
        _link(report_path(folder.directory), links_from),
        DiseaseSettings.model_validate(json.loads(run.settings)["disease"]).label if run else None,
        status,
        targets,
    )


def _link(report: Path, start: Path) -> str:
    """Relative, so that the folders can be moved or served together."""
    try:
        return quote(Path(os.path.relpath(report.resolve(), start.resolve())).as_posix())
    except ValueError:  # on another drive
        return report.resolve().as_uri()


def _title(words: Wording, diseases: list[_Disease], today: date) -> str:
    current = [one for one in diseases if one.is_current(today)]
    if alerted := [one.folder.name for one in current if any(t.alerts for t in one.targets)]:
        return words.say("overview.headline_alerts", diseases=words.listed(alerted))
    if growing := [o.folder.name for o in current if o.targets[0].overall.trend == "growing"]:
        return words.say("overview.headline_growing", diseases=words.listed(growing))
    if not current:
        return words.say("overview.headline_none_current")
    # Only current forecasts with known trends can show that all is well.
    is_complete = not any(
        one.needs_attention(today) or one.targets[0].overall.trend not in ("declining", "steady")
        for one in diseases
    )
    return words.say("overview.headline_quiet" if is_complete else "overview.headline_incomplete")


def _rows(diseases: list[_Disease]) -> dict[str, list[Location | None]]:
    """Total comes first, then the locations with the most alerts, then the rest by name."""
    columns = [
        {TOTAL if its.name == UNNAMED else its.name: its for its in one.targets[0].locations}
        if one.targets
        else {}
        for one in diseases
    ]
    alerts = Counter(name for its in columns for name, location in its.items() if location.alert)
    names = {name for its in columns for name in its}
    ordered = sorted(names, key=lambda name: (name != TOTAL, -alerts[name], name))
    return {name: [its.get(name) for its in columns] for name in ordered}
