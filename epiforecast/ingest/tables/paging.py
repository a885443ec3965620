"""Fetches all pages of a portal's answer, and joins them."""

import json
import re
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

from epiforecast.errors import InputError, SourceError
from epiforecast.ingest import size_limits
from epiforecast.ingest.tables.fetch import Download, download, is_same_host, redact
from epiforecast.ingest.tables.portals import (
    Page,
    number_in,
    page_of,
    parameter,
    refuse_stated_error,
    with_names,
    with_parameter,
)

SOCRATA_DEFAULT_ROWS = 1000
_SOCRATA_MOST_ROWS = 50_000
_SOCRATA_PATH = re.compile(r"/(resource|api/id)/\w{4}-\w{4}(\.(csv|tsv|json|geojson))?$")
_SOCRATA_VERSION = "X-SODA2-Truth-Last-Modified"
_NEXT_IN_HEADER = re.compile(r'<([^>]+)>[^,]*;\s*rel="?next\b')


Content = bytes | list[Any] | dict[str, Any]  # JSON is passed on parsed


class Answer(NamedTuple):
    content: Content
    pages: int = 0  # if the portal was asked for pages until the last one


class _Body(NamedTuple):
    page: Page
    content: Content

    def with_rows(self, rows: list[Any]) -> Content:
        """The rows of all pages, in this page's format."""
        if isinstance(self.content, bytes):
            return b"\n".join([*_lines(self.content)[:1], *rows])
        return with_names(self.content, rows)


def fetch_whole(url: str) -> Answer:
    pages = _Pages(url)
    first = pages.first
    is_socrata = _SOCRATA_PATH.search(urlsplit(first.url).path) or "X-SODA2-Fields" in first.headers
    if is_socrata and parameter(first.url, "$query") is None:
        return _whole_of_socrata(pages)
    if not (_is_json(first) or _header_link(first)):
        return Answer(first.data)
    body = _body_of(first, pages.origin)
    if body is None:
        return Answer(first.data)
    if body.page.is_last(len(body.page.rows)):
        return Answer(body.content)
    return _whole_by_links(pages, body)


class _Pages:
    """Fetches from one host only, within the limits of one file."""

    def __init__(self, url: str) -> None:
        self.origin = redact(url)
        self.first = self.last = download(url, self.origin)
        self.count, self._bytes = 1, len(self.first.data)
        given, reached = urlsplit(url.strip()), urlsplit(self.first.url)
        # A link has no password. Behind a proxy, it may also have http in place of https.
        has_login = "@" in given.netloc and is_same_host(url.strip(), self.first.url)
        self._server = {
            "scheme": reached.scheme,
            "netloc": (given if has_login else reached).netloc,
        }
        self._seen: set[int] = set()

    def read(self, link: str) -> Page:
        url = urljoin(self.last.url, link)
        if not is_same_host(url, self.first.url):
            raise InputError(
                f"{self.origin} is one page of a longer answer, and its next page is on another "
                "host. Links to other hosts are not followed. Use the publisher's full download."
            )
        url = urlsplit(url)._replace(**self._server).geturl()
        self.count += 1
        size_limits.check(self.origin, self.count, size_limits.PAGES, "pages")
        self.last = download(url, f"{self.origin}, page {self.count}", may_change_host=False)
        self._bytes += len(self.last.data)
        size_limits.check(self.origin, self._bytes, size_limits.BYTES, "bytes")
        if (body := _body_of(self.last, self.origin)) is None:
            raise SourceError(f"{self.origin}: page {self.count} is broken. Try again later.")
        if self.last.headers.get(_SOCRATA_VERSION) != self.first.headers.get(_SOCRATA_VERSION):
            raise self.changed()
        return body.page

    def refuse_repeat(self, rows: list[Any]) -> None:
        if rows and (key := hash(repr(rows))) in self._seen:
            raise InputError(
                f"{self.origin} is one page of a longer answer, and the server gives the same page "
                "again. Use the publisher's full download."
            )
        self._seen |= {key} if rows else set()

    def changed(self) -> SourceError:
        return SourceError(f"{self.origin} changed while its pages were read. Try again later.")


def _whole_by_links(pages: _Pages, first: _Body) -> Answer:
    page, rows = first.page, list(first.page.rows)
    total = page.total
    pages.refuse_repeat(page.rows)
    while page.rows and (len(rows) < total if total is not None else not page.is_last(len(rows))):
        page = pages.read(page.next_address(pages.last.url))
        pages.refuse_repeat(page.rows)
        if None not in (page.total, total) and page.total != total:
            raise pages.changed()
        rows += page.rows
    if total is not None and len(rows) != total:
        raise SourceError(
            f"{pages.origin} gives {len(rows):,} rows, but says that there are {total:,}. Start at "
            "the first page, try again later, or use the publisher's full download."
        )
    return Answer(first.with_rows(rows), pages.count)


def _whole_of_socrata(pages: _Pages) -> Answer:
    """Socrata never says that there are more rows. A full page is the only sign."""
    url, first = pages.first.url, _body_of(pages.first, pages.origin)
    size = number_in(url, "$limit", SOCRATA_DEFAULT_ROWS)
    if first is None:
        return Answer(pages.first.data)
    if len(first.page.rows) not in (size, SOCRATA_DEFAULT_ROWS, _SOCRATA_MOST_ROWS):
        return Answer(first.content)
    # Without a complete order, pages may overlap. So the first is fetched again.
    order = [parameter(url, "$order"), parameter(url, "$group") or ":id"]
    keys = dict.fromkeys(key.strip() for part in order if part for key in part.split(","))
    url = with_parameter(url, "$order", ",".join(keys))
    url = with_parameter(url, "$limit", str(_SOCRATA_MOST_ROWS))
    offset, rows = number_in(url, "$offset", 0), list[Any]()
    while True:
        page = pages.read(with_parameter(url, "$offset", str(offset + len(rows))))
        pages.refuse_repeat(page.rows)
        rows += page.rows
        if len(page.rows) < min(size, SOCRATA_DEFAULT_ROWS) or not page.rows:
            return Answer(first.with_rows(rows), pages.count - 1)


def _is_json(got: Download) -> bool:
    return got.data[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"["))


def _header_link(got: Download) -> str | None:
    return found[1] if (found := _NEXT_IN_HEADER.search(got.headers.get("Link", ""))) else None


def _body_of(got: Download, origin: str) -> _Body | None:
    link = _header_link(got)
    if not _is_json(got):
        return _Body(Page(_lines(got.data)[1:], None, bool(link), link), got.data)
    try:
        document = json.loads(got.data)
    except (ValueError, RecursionError):
        return None  # it is then read as a file, which gives the error message
    refuse_stated_error(document, origin)
    page = Page(document) if isinstance(document, list) else page_of(document)
    if page is None:
        return None
    if link and not page.says_more:
        page = replace(page, says_more=True, link=link)
    return _Body(page, document)


def _lines(data: bytes) -> list[bytes]:
    """The rows of delimited text. A quoted cell may hold line breaks."""
    rows, is_open = list[bytes](), False
    for line in data.splitlines():
        if is_open:
            rows[-1] += b"\n" + line
        elif line:
            rows.append(line)
        is_open ^= line.count(b'"') % 2 == 1
    return rows
