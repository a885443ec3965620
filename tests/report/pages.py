"""Reading a report as someone with scripts off does, and making folders to report on."""

import base64
import json
import re
import shutil
import zlib
from dataclasses import dataclass, field
from datetime import UTC, datetime
from html.parser import HTMLParser

import duckdb

from epiforecast.report.page import render
from epiforecast.store.files import published_path
from epiforecast.store.published import open_published

MORNING = datetime(2024, 5, 20, 6, tzinfo=UTC)  # Of the small outbreak's forecast date.


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    @property
    def text(self):
        return " ".join(self._raw_text().split())

    def _raw_text(self):
        return "".join(one if isinstance(one, str) else one._raw_text() for one in self.children)

    def all(self, name):
        """By tag, #id or .class."""
        found = []
        for child in (one for one in self.children if isinstance(one, Element)):
            classes = [f".{one}" for one in child.attributes.get("class", "").split()]
            if name in (child.tag, f"#{child.attributes.get('id')}", *classes):
                found.append(child)
            found += child.all(name)
        return found

    def __getitem__(self, name):
        return self.all(name)[0]

    def rows(self):
        """The cells of the first table's body."""
        return [
            [cell.text for cell in row.all("th") + row.all("td")] for row in self["tbody"].all("tr")
        ]


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("", {})]

    def handle_starttag(self, tag, attributes):
        element = Element(tag, dict(attributes))
        self.open[-1].children.append(element)
        if tag not in ("meta", "link", "input"):
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, text):
        self.open[-1].children.append(text)


def parse(page):
    parser = _Parser()
    parser.feed(re.sub(r"<script>/\*\*.*?</script>", "", page.decode(), count=1, flags=re.S))
    return parser.open[0]


def rendered(directory, now=MORNING, **options):
    with open_published(directory) as published:
        return render(published, now, **options)


def read(directory, now=MORNING, **options):
    return parse(rendered(directory, now, **options))


def chart_data(page, location):
    """Of the first target."""
    tables = {}
    for by_location in json.loads(page["#packed"].text)[:2]:
        if packed := by_location.get(location):
            tables |= json.loads(zlib.decompress(base64.b64decode(packed)))
    return tables


def altered(directory, destination, statements):
    """A copy of the published tables alone, after the SQL statements."""
    shutil.copyfile(published_path(directory), published_path(destination))
    with duckdb.connect(published_path(destination)) as db:
        db.execute(statements)
    return destination


def with_earlier_weeks(directory, destination, value, weeks=100):
    """Every location gets that many weeks before this season. `value` is SQL of their number n."""
    return altered(
        directory,
        destination,
        f"""DELETE FROM stored.weeks WHERE week_end < '2023-11-25';
        INSERT INTO stored.weeks BY NAME
        SELECT 'cases' AS signal, location, DATE '2023-11-25' - 7 * n::INTEGER AS week_end,
            {value} AS value
        FROM (SELECT DISTINCT location FROM stored.weeks), range(1, {weeks} + 1) AS weeks(n);
        UPDATE stored.signal_facts SET first_date = DATE '2023-11-25' - 7 * {weeks}""",
    )
