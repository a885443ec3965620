"""Against a real server on loopback."""

import base64
import gzip
import logging
import threading
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from epiforecast.errors import InputError, SourceError
from epiforecast.ingest import read_cases, read_population, redact
from epiforecast.ingest.tables import fetch
from tests.ingest.generated import series_of, tidy, waves

COUNTS = waves("Arden", "Brill")
BODY = tidy(COUNTS).encode()
PACKED = gzip.compress(BODY)
SILENCE = None


def answer(status=200, body=BODY, length=True, **headers):
    """`length` is the stated one: True for the right one, None for none."""
    length = len(body) if length is True else length
    return status, body, headers | ({} if length is None else {"Content_Length": length})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        answers = self.server.answers
        self.server.requests.append((self.path, self.headers.get("Authorization")))
        chosen = answers.pop(0) if len(answers) > 1 else answers[0]
        if chosen is SILENCE:
            self.rfile.read(1)  # until the client hangs up
            return
        status, body, headers = chosen
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def serve(server, monkeypatch):
    """Gives these answers in turn, the last one for ever. The URL has two secrets."""
    monkeypatch.setattr(fetch, "RETRY_WAITS_SECONDS", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def start(*answers):
        server.answers, server.requests = list(answers), []
        return f"http://ann:hunter2@127.0.0.1:{server.server_port}/cases?token=hunter3"

    return start


def test_credentials_reach_the_server_but_no_log_or_description(serve, server, caplog):
    caplog.set_level(logging.DEBUG)
    found = read_cases(serve(answer(302, b"", Location="/moved?key=hunter4"), answer()))
    assert series_of(found) == COUNTS
    basic = "Basic " + base64.b64encode(b"ann:hunter2").decode()
    assert server.requests == [("/cases?token=hunter3", basic), ("/moved?key=hunter4", basic)]
    assert "hunter" not in caplog.text + found.description


def test_other_requests_are_still_logged(serve, caplog):
    read_cases(serve(answer()))
    logging.getLogger("httpx").warning("someone else's")
    assert "someone else's" in caplog.text


@pytest.mark.parametrize(
    "first",
    [
        answer(429, Retry_After=0),
        answer(503),
        answer(body=BODY[:500], length=len(BODY)),
        answer(body=b"<!DOCTYPE html><p>We are back at noon"),
        answer(body=b"Down for maintenance"),
        answer(body=b'{"error": {"code": 503, "message": "Wait"}}'),
    ],
    ids=["429", "503", "cut off", "maintenance page", "maintenance line", "503 in JSON"],
)
def test_a_passing_failure_is_retried(serve, server, first):
    assert series_of(read_cases(serve(first, answer()))) == COUNTS
    assert len(server.requests) == 2


def test_retry_after_is_obeyed_up_to_a_limit(serve, monkeypatch):
    waits = []
    monkeypatch.setattr(fetch.time, "sleep", waits.append)
    read_cases(serve(answer(429, Retry_After=7), answer(429, Retry_After=9999), answer()))
    assert waits == [7, fetch.LONGEST_WAIT_SECONDS]


@pytest.mark.parametrize(
    "whole",
    [answer(body=PACKED), answer(body=PACKED, Content_Encoding="gzip"), answer(length=None)],
    ids=["gzip file", "gzip in transit", "no stated length"],
)
def test_whole_downloads(serve, whole):
    assert series_of(read_cases(serve(whole))) == COUNTS


FAILURES = {
    "500": (answer(500), SourceError, "HTTP 500", 3),
    "short of its length": (answer(body=BODY[:500], length=len(BODY)), SourceError, "cut off", 3),
    "ends mid-line": (answer(body=BODY[:-2], length=None), SourceError, "cut off", 3),
    "gzip cut off": (answer(body=PACKED[:-20], Content_Encoding="gzip"), SourceError, "cut off", 3),
    "chunks cut off": (
        answer(body=b"5\r\ndate,\r\n", length=None, Transfer_Encoding="chunked"),
        SourceError,
        "cut off",
        3,
    ),
    "404": (answer(404), InputError, "HTTP 404", 1),
    "401": (answer(401), InputError, "credentials", 1),
    "error page": (
        answer(body=b"\n<html><h1>Down for repairs</h1></html>"),
        SourceError,
        "web page",
        3,
    ),
    "too large": (answer(length=10**10), InputError, "over the limit", 1),
    "redirect loop": (answer(302, b"", Location="/?key=hunter4"), InputError, "redirects", 21),
    "bad content": (answer(body=b"date,cases\n2021-03-01,q\n"), InputError, "row 2", 1),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_failures_say_why_and_keep_the_secrets(serve, server, caplog, failure):
    caplog.set_level(logging.DEBUG)
    given, kind, message, requests = FAILURES[failure]
    url = serve(given)
    with pytest.raises(InputError, match=message) as raised:
        read_cases(url)
    assert type(raised.value) is kind
    assert len(server.requests) == requests
    assert "hunter" not in "".join(traceback.format_exception(raised.value)) + caplog.text


def test_a_silent_server(serve, monkeypatch):
    monkeypatch.setattr(fetch, "TIMEOUT_SECONDS", 0.2)
    with pytest.raises(SourceError, match="sent nothing"):
        read_cases(serve(SILENCE))


def test_a_population_table_from_a_url(serve):
    matched = read_population(serve(answer(body=b"name,population\nArden,900\n")), list(COUNTS))
    assert matched.values == {"Arden": 900}
    assert "hunter" not in matched.warnings[0]


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("https://example.org/a.csv", "https://example.org/a.csv"),
        ("https://example.org/repo@main/a.csv", "https://example.org/repo@main/a.csv"),
        ("https://ann:pw@example.org:8443/a.csv", "https://example.org:8443/a.csv"),
        ("https://token@example.org/a.csv", "https://example.org/a.csv"),
        ("https://ann@work.org:p@w@example.org/a.csv", "https://example.org/a.csv"),
        ("https://ann:123/pw@example.org/a.csv", "https://***"),
        ("https://example.org/a?to=a@b.org&key=pw", "https://example.org/a?to=***&key=***"),
        ("HTTPS://example.org/a?sig=pw&pw2#pw3", "HTTPS://example.org/a?sig=***&***"),
        ("ftp://ann:pw@example.org/a.csv", "ftp://example.org/a.csv"),
        ("data/me@home?.csv", "data/me@home?.csv"),
        ("C:/data/me@home.csv", "C:/data/me@home.csv"),
    ],
)
def test_redact(given, shown):
    assert redact(given) == shown
