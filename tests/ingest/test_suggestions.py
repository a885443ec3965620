"""Every option that a refusal suggests is followed, and must end in a file that is read."""

import re
import shlex
from itertools import pairwise
from pathlib import Path

import pytest

from epiforecast.errors import InputError
from epiforecast.ingest import read_signal_files
from epiforecast.signals import Unit
from tests.ingest.generated import DAYS, as_csv, each, options_of, wave, waves
from tests.ingest.test_refusals import REFUSED
from tests.ingest.test_triangles import triangle_rows

FAULTS = Path(__file__).with_name("faults")
_OPTION = re.compile(r"""(--[a-z-]+)(?: ("[^"]+"|'[^']+'|[\w=/+-]+))?""")
_CHOICES = {"--signal": ["visits"], "--unit": ["rate"], "--encoding": ["latin-1"]}
_FLAGS = ("--cumulative", "--incident", "--day-first", "--month-first")
_WITH_VALUES = ("--where", "--weeks", "--triangle", "--as-of-column", "--signal-column")
TWO = waves("Arden", "Brill")


def by_kind(header, *kinds):
    rows = [
        (day, name, *kind, new + number)
        for name, day, new, _ in each(TWO)
        for number, kind in enumerate(kinds)
    ]
    return as_csv(f"date,region,{header},value", rows)


FILES = {
    **{name: content for name, (content, _) in REFUSED.items()},
    **{path.name: path.read_bytes() for path in FAULTS.glob("*-*.csv")},
    "monthly": (FAULTS / "monthly.csv").read_bytes(),
    "three filters": by_kind(
        "virus,setting,indicator",
        *((v, s, i) for v in ("flu A", "RSV") for s in ("GP", "ward") for i in ("cases", "tests")),
    ),
    "places under another name": as_csv(
        "date,foo,cases", [(d, len(n) + ord(n[0]), new) for n, d, new, _ in each(TWO)]
    ),
    "measures": by_kind("indicator", ["tests"], ["admissions"]),
    "numbered kinds": by_kind("type", [1], [2]),
    "unknown order": as_csv("date,cases", [(f"{n}/3/2021", n % 4) for n in range(1, 12)]),
    "two dates": as_csv("a,b,cases", zip(DAYS, DAYS[3:], wave(9, 0), strict=False)),
    "two dates of a triangle": as_csv("a,b,cases", triangle_rows()),
    "two reports a date": as_csv("onset,report_date,cases", triangle_rows(delays=2)),
    "a falling total": as_csv("date,cumulative cases", zip(DAYS, wave(90, 0), strict=True)),
    "a week that the year lacks": "year,week,cases\n2021,52,5\n2021,53,6\n",
}


def suggestions(message):
    """Each way on, as arguments. An option with no value takes the names that are quoted."""
    found = [(name, shlex.split(value)) for name, value in _OPTION.findall(message)]
    names = re.findall(r"'([^']+)'", message)
    ways = [[word for name, value in found if name == "--where" for word in (name, *value)]]
    for name, value in found:
        if name in _FLAGS:
            ways.append([name])
        elif name == "--as-of-column":
            ways.append([word for name, value in found for word in (name, *value)])
        elif name in _WITH_VALUES or (
            value and f"{name} {value[0]}" in message and value[0] in names
        ):
            ways += [[name, *value]] * (name != "--where")
        elif name in ("--signal", "--unit"):
            ways.append(
                ["--signal", "visits", *(["--unit", "rate"] if "--unit" in message else [])]
            )
        else:
            ways.append([[name, choice] for choice in _CHOICES.get(name, names)])
    return [way if isinstance(way[0], list) else [way] for way in ways if way]


def refusal(path, arguments):
    given = dict(pairwise(arguments))
    reading = re.sub(r"--(signal|unit) \w+", "", shlex.join(arguments))
    unit = Unit(given["--unit"]) if "--unit" in given else None
    try:
        read_signal_files(path, given.get("--signal"), options_of(shlex.split(reading)), unit)
    except InputError as error:
        return str(error)
    return None


def leads_somewhere(path, arguments, seen):
    """To a file that is read, and never back to a message. 1/3 to 11/3 may truly be months."""
    message = refusal(path, arguments)
    if message is None or message in seen:
        return message is None
    if arguments[-1] == "--month-first" and "monthly" in message:
        return True
    ways = suggestions(message)
    return any(
        leads_somewhere(path, [*arguments, *one], [*seen, message]) for way in ways for one in way
    )


@pytest.mark.parametrize("name", FILES)
def test_every_suggestion_leads_to_a_reading(tmp_path, name):
    path, content = tmp_path / "file.csv", FILES[name]
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    message = refusal(path, [])
    dead_ends = [
        way
        for way in suggestions(message or "")
        if not any(leads_somewhere(path, one, [message]) for one in way)
    ]
    assert dead_ends == [], message


def test_one_message_names_all_the_filters(tmp_path):
    (path := tmp_path / "file.csv").write_text(FILES["three filters"])
    ((arguments,), *_) = suggestions(refusal(path, []))
    assert sorted(arguments[1::2]) == ["setting=GP", "virus=flu A"]
    assert refusal(path, arguments) is None


def test_the_files_draw_every_kind_of_suggestion(tmp_path):
    suggested = set()
    for content in FILES.values():
        (path := tmp_path / "file.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        suggested |= {name for name, _ in _OPTION.findall(refusal(path, []) or "")}
    assert suggested >= {
        *("--where", "--signal-column", "--cases-column", "--date-column", "--location-column"),
        *("--weeks", "--triangle", "--signal", "--unit", "--day-first", "--cumulative"),
    }
