"""Finds whether a portal's JSON answer is complete, and how to ask for its next page."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote

from epiforecast.errors import InputError
from epiforecast.ingest.text.vocabulary import meaning
from epiforecast.phrases import quoted

_ROWS = ("records", "features", "value", "results", "data", "items", "item", "row", "rows")
_WRAPPERS = ("response", "body", "result", "d")
_ABOUT_PAGES = (
    *("pagination", "paging", "pageInfo", "meta", "metadata", "header"),
    *("links", "_links", "properties", "query"),
)
_NEXT = ("@odata.nextLink", "odata.nextLink", "@nextLink", "__next", "next", "next_page_url")
# With a filter, data.go.kr's totalCount is of the whole data set and matchCount of the answer.
_TOTALS = (
    *("matchCount", "totalCount", "total_count", "list_total_count", "numberMatched", "nhits"),
    *("@odata.count", "odata.count", "@count", "__count", "TotalCount", "totalCnt"),
    *("totalRecords", "total_records", "totalResults", "totalItems", "totalElements"),
)
# These may be a sum of cases, so they are used only if the answer also has a key for paging.
_VAGUE_TOTALS = ("total", "count")
# Without such a key, these are read as a sum of cases, with a warning, if a column sums to them.
_TOTALS_OF_ANYTHING = ("totalCount", "total_count", "TotalCount", "totalCnt")
_PAGING_WORDS = {
    *("_links", "next", "limit", "offset", "page", "per_page", "resource_id"),
    *("pageNo", "numOfRows", "perPage", "currentCount"),
}
_SUCCESS = re.compile(r"(?i)(INFO-)?0+|200|ok|success")
_SAYS_MORE = ("exceededTransferLimit", "records_truncated", "hasMore", "has_more")
# The offset parameter, by a key of the answer: ArcGIS, Opendatasoft's first version, and OData.
_OFFSETS = {"exceededTransferLimit": "resultOffset", "nhits": "start", "@odata.count": "$skip"}
_ROWS_IN_PATH = re.compile(r"/(\d{1,7})/(\d{1,7})(?=/|$)")


@dataclass(frozen=True)
class Page:
    rows: list[Any]  # the document's own list
    total: int | None = None  # of all pages, if it is stated exactly
    says_more: bool = False
    link: str | None = None
    about: dict[str, Any] = field(default_factory=dict)  # everything except the rows
    unclear_total: str | None = None  # a key of `about`: the number of rows, or a sum of cases

    def is_last(self, rows_so_far: int) -> bool:
        """CKAN has a next link on its last page too, so the total has priority."""
        if self.total is not None:
            return rows_so_far >= self.total
        return not (self.says_more and self.rows)

    def next_address(self, url: str) -> str:
        """It may be relative to `url`. If the answer has no link, a common parameter is tried."""
        if self.link:
            return self.link
        if "list_total_count" in self.about and (span := _ROWS_IN_PATH.search(url)):  # Seoul's
            first, last = (int(number) + len(self.rows) for number in span.groups())
            return f"{url[: span.start()]}/{first}/{last}{url[span.end() :]}"
        if "totalCount" in self.about or "page" in self.about:  # data.go.kr's two kinds of service
            name = "page" if "page" in self.about else "pageNo"
            return with_parameter(url, name, str(number_in(url, name, 1) + 1))
        name = next((name for sign, name in _OFFSETS.items() if sign in self.about), "offset")
        return with_parameter(url, name, str(number_in(url, name, 0) + len(self.rows)))


def page_of(document: Any) -> Page | None:
    """None unless it has a list of rows, or says something of their number."""
    if not isinstance(document, dict):
        return None
    levels = list(_levels(document))
    named = next((rows for level in levels[::-1] if (rows := _rows_in(level)) is not None), None)
    lists = [value for level in levels for value in level.values() if isinstance(value, list)]
    rows = max(lists, key=len, default=[]) if named is None else named
    about = {key: value for level in levels for key, value in _facts(level).items()}
    link = next((about[name] for name in _NEXT if about.get(name)), None)
    link = link.get("href") if isinstance(link, dict) else link
    is_short = (
        "_links" in about and _is_count(about.get("limit")) and len(rows) < int(about["limit"])
    )
    says_more = (
        bool(link and not is_short)
        or any(about.get(name) is True for name in _SAYS_MORE)
        or "truncated" in str(about.get("message"))
    )
    total, unclear_total = _stated_total(about, rows, says_more)
    if named is None and total is None and not (says_more or unclear_total):
        return None
    is_address = isinstance(link, str) and re.match(r"https?://|/|\S*\?", link)
    return Page(rows, total, says_more, link if is_address else None, about, unclear_total)


def _stated_total(
    about: dict[str, Any], rows: list[Any], says_more: bool
) -> tuple[int | None, str | None]:
    """The number of rows on all pages. Or else the key of a total that may be a sum of cases."""
    names = (*_TOTALS, *(_VAGUE_TOTALS if _PAGING_WORDS & set(about) else ()))
    name = next((name for name in names if _is_count(about.get(name))), None)
    if name is None or about.get("total_was_estimated"):
        return None, None
    total = int(about[name])
    is_of_this_page = name == "count" and total == len(rows) and says_more
    may_be_of_cases = name in _TOTALS_OF_ANYTHING and not _PAGING_WORDS & set(about)
    is_of_cases = may_be_of_cases and total > len(rows) and _is_a_sum(total, rows)
    return None if is_of_this_page or is_of_cases else total, name if is_of_cases else None


def _is_a_sum(total: int, rows: list[Any]) -> bool:
    sums = Counter[str]()
    for row in rows:
        if isinstance(row, dict):
            sums.update({key: value for key, value in row.items() if type(value) is int})
    return any(value == total and not meaning(key).has("id") for key, value in sums.items())


def with_names(document: Any, rows: list[Any]) -> list[Any]:
    """The rows alone. Where they are bare lists, the document's column names go first."""
    if not (rows and isinstance(rows[0], list) and isinstance(document, dict)):
        return rows
    listed = (level.get(key) for level in _levels(document) for key in ("fields", "columns"))
    names = next((names for names in listed if isinstance(names, list)), None)
    return [[n.get("id") if isinstance(n, dict) else n for n in names], *rows] if names else rows


def refuse_stated_error(document: Any, origin: str) -> None:
    """Portals report a wrong key or query with HTTP 200."""
    if not isinstance(document, dict):
        return
    said = document.get("error") if set(document) <= {"error", "success", "help"} else None
    for level in _levels(document):
        header = level.get("header")
        if isinstance(header, dict) and not _SUCCESS.fullmatch(str(header.get("resultCode", 0))):
            said = header.get("resultMsg") or header["resultCode"]
    if said and not any(map(_rows_in, _levels(document))):
        text = said.get("message", said) if isinstance(said, dict) else said
        raise InputError(f"{origin} is an error message: {quoted(str(text))}. Check the address.")


def parameter(url: str, name: str) -> str | None:
    pairs = (pair.partition("=") for pair in url.partition("#")[0].partition("?")[2].split("&"))
    return next((unquote(v.replace("+", " ")) for k, _, v in pairs if unquote(k) == name), None)


def number_in(url: str, name: str, default: int) -> int:
    text = parameter(url, name)
    return int(text) if text and text.isdecimal() else default


def with_parameter(url: str, name: str, value: str) -> str:
    """Other parameters stay exactly as written. Encoding a service key again would break it."""
    address, _, query = url.partition("#")[0].partition("?")
    others = [pair for pair in query.split("&") if pair and unquote(pair.partition("=")[0]) != name]
    return f"{address}?{'&'.join([*others, name + '=' + quote(value, safe=':,')])}"


def _levels(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The document, and each wrapper inside it on the way to the rows."""
    yield node
    inner = [node[name] for name in (*_WRAPPERS, "items") if isinstance(node.get(name), dict)]
    if inner or (len(node) == 1 and isinstance((inner := list(node.values()))[0], dict)):
        yield from _levels(inner[0])


def _rows_in(level: dict[str, Any]) -> list[Any] | None:
    if isinstance(level.get("item"), dict):  # data.go.kr, where a page has one row
        level["item"] = [level["item"]]
    if level.get("items") == "":  # and where it has none
        return []
    return next((level[name] for name in _ROWS if isinstance(level.get(name), list)), None)


def _facts(level: dict[str, Any]) -> dict[str, Any]:
    inner = [_facts(level[name]) for name in _ABOUT_PAGES if isinstance(level.get(name), dict)]
    links = level.get("links") if isinstance(level.get("links"), list) else None
    inner += [{str(link.get("rel")): link} for link in links or () if isinstance(link, dict)]
    return {key: value for part in (level, *inner) for key, value in part.items()}


def _is_count(value: Any) -> bool:
    return type(value) is int or (isinstance(value, str) and value.isdecimal())
