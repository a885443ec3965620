"""Downloads a URL completely, or fails. Its credentials never appear in a message or a log."""

import logging
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from epiforecast.errors import InputError, SourceError
from epiforecast.ingest import size_limits
from epiforecast.ingest.tables.unpack import CutShort, is_packed, unpack
from epiforecast.proxies import direct_routes

if TYPE_CHECKING:
    import ssl

    import httpx

TIMEOUT_SECONDS = 30.0  # without any data from the server
DEADLINE_SECONDS = 900.0  # for one download
RETRY_WAITS_SECONDS = (0.5, 2.0, 5.0)
LONGEST_WAIT_SECONDS = 30.0

# Path() turns "https://" into "https:/".
_URL = re.compile(r"\s*([a-zA-Z][a-zA-Z0-9+]+:/+)(.*)", re.DOTALL)
_WEB_PAGE = re.compile(
    rb"(?i)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?"
    rb"<(!doctype|!--|(html|head|body|title|meta|table|div|h1|p)\b)"
)
_OUTAGE = re.compile(r"(?i)maintenance|unavailable|try again|점검|\"code\": ?5\d\d\b")
_LONGEST_NOTICE_BYTES = 300
_HTTP_LOGGERS = ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.proxy")
_fetching = ContextVar("fetching", default=False)


class Download(NamedTuple):
    data: bytes  # unpacked
    url: str  # after any redirects
    headers: Mapping[str, str]


class _TryAgain(Exception):
    def __init__(self, cause: str, after_seconds: float = 0.0) -> None:
        super().__init__(cause)
        self.after_seconds = after_seconds


def is_url(source: str | Path) -> bool:
    return bool(_URL.match(str(source)))


def is_web_page(data: bytes) -> bool:
    return bool(_WEB_PAGE.match(data))


def is_same_host(url: str, other: str) -> bool:
    try:
        one, two = urlsplit(url), urlsplit(other)
        ports = [None if it.port in (80, 443) else it.port for it in (one, two)]
    except ValueError:
        return False
    return one.hostname == two.hostname and ports[0] == ports[1]


def redact(source: str | Path) -> str:
    """A URL without its user, password, query values and fragment; a path unchanged."""
    if not (url := _URL.match(str(source))):
        return str(source)
    scheme, rest = url.groups()
    authority = re.split("[/?#]", rest)[0]
    host, after = authority.rpartition("@")[2], rest[len(authority) :]
    if "@" in after and (":" in authority or "@" in authority):
        return scheme + "***"  # perhaps a password that holds a /, ? or #
    rest = host + after
    address, _, query = rest.partition("#")[0].partition("?")
    pairs = [part.partition("=") for part in query.split("&") if part]
    masked = "&".join(f"{key}=***" if value.strip("=") else "***" for key, _, value in pairs)
    return scheme + address.partition(";")[0] + (f"?{masked}" if masked else "")


def download(url: str, origin: str, may_change_host: bool = True) -> Download:
    """Raises SourceError where a later try may succeed."""
    if not url.strip().lower().startswith(("http://", "https://")):
        raise InputError(f"{origin}: only http:// and https:// addresses can be fetched.")
    waits = list(RETRY_WAITS_SECONDS)
    while True:
        try:
            with _http_logs_muted():
                return _get(url.strip(), origin, may_change_host)
        except _TryAgain as failure:
            cause, after_seconds = str(failure), failure.after_seconds
        if not waits:
            tries = len(RETRY_WAITS_SECONDS) + 1
            raise SourceError(
                f"{origin}: {cause} ({tries} tries). Check the address, or try again later."
            )
        time.sleep(min(max(waits.pop(0), after_seconds), LONGEST_WAIT_SECONDS))


def _get(url: str, origin: str, may_change_host: bool) -> Download:
    """Errors of httpx may quote the URL, so they are replaced and their text is not used."""
    import httpx

    def check_host(request: httpx.Request) -> None:
        if not (may_change_host or is_same_host(url, str(request.url))):
            raise InputError(
                f"{origin}: a later page redirects to another host, and is not read. Use the "
                "publisher's full download."
            )

    failure: Exception
    try:
        with (
            httpx.Client(
                headers={"Accept-Encoding": "gzip", "User-Agent": "epiforecast"},
                follow_redirects=True,
                timeout=TIMEOUT_SECONDS,
                mounts=direct_routes(url),
                verify=_trusted_certificates(),
                event_hooks={"request": [check_host]},
            ) as client,
            client.stream("GET", url) as response,
        ):
            _check_status(response, origin)
            data = unpack(_body(response, origin), origin)
            _check_content(data)
            return Download(data, str(response.url), response.headers)
    except httpx.TimeoutException:
        failure = _TryAgain(f"the server sent nothing for {TIMEOUT_SECONDS:g} seconds")
    except (httpx.ConnectError, httpx.ProxyError) as error:
        untrusted = "CERTIFICATE" in str(error)
        failure = _TryAgain("its certificate is not trusted" if untrusted else "could not connect")
    except httpx.TooManyRedirects:
        failure = InputError(f"{origin} redirects too many times. Check the address.")
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, UnicodeError):
        failure = InputError(
            f"{origin} is not a valid address. Percent-encode any /, ? or # in a password."
        )
    except (httpx.HTTPError, CutShort):
        failure = _TryAgain("the download was cut off")
    raise failure


@cache
def _trusted_certificates() -> "ssl.SSLContext":
    """Cached, because loading them takes longer than fetching one page."""
    import httpx

    return httpx.create_ssl_context()


def _check_content(data: bytes) -> None:
    """A portal under maintenance often says so with HTTP 200."""
    if is_web_page(data):
        raise _TryAgain(
            "the answer is a web page (HTML), not a data file. It may be a maintenance or sign-in "
            "page, or the address may not be that of the download itself"
        )
    is_notice = len(data) <= _LONGEST_NOTICE_BYTES and (
        b"\n" not in data.strip() or data[:1] == b"{"
    )
    if is_notice and _OUTAGE.search(data.decode(errors="ignore")):
        raise _TryAgain("the server says that it is unavailable")


def _check_status(response: "httpx.Response", origin: str) -> None:
    status = response.status_code
    answer = f"the server answered HTTP {status}"
    if status in (202, 206, 408, 429) or status >= 500:
        after = response.headers.get("Retry-After", "")
        raise _TryAgain(answer, float(after) if after.isdecimal() else 0.0)
    if status != 200:
        remedy = "the credentials" if status in (401, 403) else "the address"
        raise InputError(f"{origin}: {answer}. Check {remedy}.")


def _body(response: "httpx.Response", origin: str) -> bytes:
    length = response.headers.get("Content-Length", "")
    size_limits.check(origin, int(length) if length.isdecimal() else 0, size_limits.BYTES, "bytes")
    deadline = time.monotonic() + DEADLINE_SECONDS
    body = bytearray()
    for chunk in response.iter_raw():  # still packed: `unpack` checks its size and its end
        body += chunk
        size_limits.check(origin, len(body), size_limits.BYTES, "bytes")
        if time.monotonic() > deadline:
            raise SourceError(
                f"{origin}: the download took over {DEADLINE_SECONDS:g} seconds. Try again later, "
                "or download the file and give its path."
            )
    # With no stated length, the only sign of a lost connection is an unfinished last line.
    framed = length or "Transfer-Encoding" in response.headers
    ends_whole = body.rstrip(b"\0").endswith((b"\n", b"\r", b"]", b"}", b">", b"PAR1"))
    if not (framed or ends_whole or is_packed(bytes(body[:16]))):
        raise _TryAgain("the download was cut off in the middle of a line")
    return bytes(body)


def _is_not_ours(_record: logging.LogRecord) -> bool:
    return not _fetching.get()


@contextmanager
def _http_logs_muted() -> Iterator[None]:
    """HTTP logs record whole URLs. Requests of other threads and libraries are still logged."""
    for name in _HTTP_LOGGERS:
        logging.getLogger(name).addFilter(_is_not_ours)
    token = _fetching.set(True)
    try:
        yield
    finally:
        _fetching.reset(token)
