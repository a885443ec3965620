"""Paged answers, from loopback servers that follow each portal's documented rules."""

import json
import random
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from epiforecast.errors import InputError, SourceError
from epiforecast.ingest import read_cases, size_limits
from epiforecast.ingest.tables import fetch, paging
from tests.ingest.generated import as_csv, each, series_of, waves

COUNTS = waves("Arden", "Brill", size=20)
# A row for each case, the newest first.
PEOPLE = [(str(day), name) for name, day, new, _ in each(COUNTS) for _ in range(new)][::-1]
ROWS = [{"id": n, "date": day, "region": name} for n, (day, name) in enumerate(PEOPLE)]
KEY = "serviceKey=a%2Bb%3D%3D"


def socrata(path, query, rows):
    """Without an order, its pages come in none."""
    if ":id" not in query.get("$order", ""):
        rows = random.Random(query.get("$offset")).sample(rows, len(rows))
    page = rows[int(query.get("$offset", 0)) :][: int(query.get("$limit", 1000))]
    return as_csv("id,date,region", map(dict.values, page)) if path.endswith("csv") else page


def ckan(path, query, rows):
    offset, limit = int(query.get("offset", 0)), int(query.get("limit", 100))
    page = rows[offset : offset + limit]
    result = {
        "fields": [{"id": name, "type": "text"} for name in rows[0]],
        "records": [list(row.values()) for row in page] if "records_format" in query else page,
        "limit": limit,
        "_links": {"next": f"{path}?{urlencode(query | {'offset': offset + limit})}"},
    }
    return {
        "success": True,
        "result": result | ({} if "include_total" in query else {"total": len(rows)}),
    }


def data_go_kr(path, query, rows):
    number, size = int(query.get("pageNo", 1)), int(query["numOfRows"])
    page = rows[(number - 1) * size :][:size]
    if query.get("serviceKey") != "a+b==":
        return {"response": {"header": {"resultCode": "30", "resultMsg": "KEY IS NOT REGISTERED"}}}
    items = {"item": page[0] if len(page) == 1 else page} if page else ""
    body = {"items": items, "numOfRows": size, "pageNo": number, "totalCount": len(rows)}
    return {"response": {"header": {"resultCode": "00", "resultMsg": "OK"}, "body": body}}


def odcloud(path, query, rows):
    number = int(query.get("page", 1))
    page = rows[(number - 1) * 500 :][:500]
    return {
        "page": number,
        "perPage": 500,
        "data": page,
        "matchCount": len(rows),
        "totalCount": 10**6,
    }


def odata(path, query, rows):
    skip = int(query.get("$skiptoken", 0))
    page, more = rows[skip : skip + 400], skip + 400 < len(rows)
    link = more and f"{query.get('host', '')}{path}?$skiptoken={skip + 400}"
    if "v2" in path:
        return {
            "d": {"results": page, "__count": str(len(rows))} | ({"__next": link} if more else {})
        }
    return {"value": page} | ({"@odata.nextLink": link} if more else {})


def arcgis(path, query, rows):
    offset = int(query.get("resultOffset", 0))
    page, more = rows[offset : offset + 700], {"exceededTransferLimit": offset + 700 < len(rows)}
    if query["f"] == "json":
        return {"features": [{"attributes": row} for row in page], **more}
    features = [{"type": "Feature", "geometry": None, "properties": row} for row in page]
    return {"type": "FeatureCollection", "features": features, "properties": more}


def by_offset(path, query, rows):
    """Several portals that give no link."""
    first = int(path.split("/")[-2]) - 1 if "seoul" in path else 0
    first = int(query.get("start" if "v1" in path else "offset", first))
    page = rows[first : first + 500]
    return {
        "seoul": {"Cases": {"list_total_count": len(rows), "row": page}},
        "v1": {"nhits": len(rows), "records": [{"fields": row} for row in page]},
        "v2": {"total_count": len(rows), "results": page},
        "ords": {
            "items": page,
            "count": len(page),
            "limit": 500,
            "hasMore": first + 500 < len(rows),
        },
        "dkan": {"results": page, "count": len(rows), "query": {"limit": 500}},
    }[path.split("/")[1]]


PORTALS = {
    **{name: (by_offset, f"/{name}/1/500") for name in ("seoul", "v1", "v2", "ords", "dkan")},
    "Socrata CSV": (socrata, "/resource/ab12-cd34.csv"),
    "Socrata JSON": (socrata, "/resource/ab12-cd34.json?$order=date%20DESC"),
    "Socrata with a limit": (socrata, "/resource/ab12-cd34.json?$limit=300"),
    "CKAN": (ckan, "/api/3/action/datastore_search?resource_id=x&limit=500"),
    "CKAN without a total": (ckan, "/api/3/action/datastore_search?include_total=false&limit=500"),
    "CKAN as lists": (ckan, "/api/3/action/datastore_search?records_format=lists&limit=500"),
    "data.go.kr": (data_go_kr, f"/cases?{KEY}&numOfRows={len(ROWS) - 1}"),
    "data.go.kr's files": (odcloud, "/api/1/v1/uddi:x"),
    "OData 4": (odata, "/odata/Cases"),
    "OData 2": (odata, "/v2/Cases"),
    "ArcGIS": (arcgis, "/FeatureServer/0/query?f=json"),
    "ArcGIS GeoJSON": (arcgis, "/FeatureServer/0/query?f=geojson"),
}


def body_of(portal, address, rows=ROWS):
    url = urlsplit(address)
    answer = portal(url.path, dict(parse_qsl(url.query)), rows)
    return answer if isinstance(answer, str) else json.dumps(answer)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers.get("Authorization")))
        answer = self.server.answer(self.path)
        status, body, headers = (200, answer, {}) if isinstance(answer, str) else answer
        self.send_response(status)
        for name, value in {"Content-Length": len(body.encode()), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(monkeypatch):
    """Starts a server that answers by a function of the address."""
    monkeypatch.setattr(fetch, "RETRY_WAITS_SECONDS", (0,))
    servers = []

    def start(answer):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answer, server.requests = answer, []
        server.url = f"http://ann:hunter2@127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("name", PORTALS)
def test_every_page_is_read_once(serve, monkeypatch, name):
    monkeypatch.setattr(paging, "_SOCRATA_MOST_ROWS", 1100)
    portal, address = PORTALS[name]
    server = serve(lambda address: body_of(portal, address))
    found = read_cases(server.url + address)
    assert (series_of(found), found.warnings) == (COUNTS, ())
    assert " pages;" in found.description
    assert len(Counter(login for _, login in server.requests)) == 1
    assert len(server.requests) <= 6


@pytest.mark.parametrize("name", [name for name in PORTALS if "Socrata" not in name])
def test_a_saved_page_is_refused_and_a_saved_whole_is_read(read, name):
    portal, address = PORTALS[name]
    with pytest.raises(InputError, match="only one page"):
        read(body_of(portal, address))
    assert read(body_of(portal, address, ROWS[:250])).rows["cases"].sum() == 250


def test_exactly_a_thousand_rows_are_doubted_unless_the_portal_confirms_them(read, serve):
    portal, address = PORTALS["Socrata CSV"]
    assert "exactly 1,000 rows" in read(body_of(portal, address)).warnings[0]
    server = serve(lambda address: body_of(portal, address, ROWS[:1000]))
    assert read_cases(server.url + address).warnings == ()


def test_a_link_in_the_header_is_followed(serve):
    def answer(address):
        is_first = "?" not in address
        rows = as_csv("id,date,region", map(dict.values, ROWS[:900] if is_first else ROWS[900:]))
        return 200, rows, {"Link": '</cases?page=2>; rel="next"'} if is_first else {}

    assert series_of(read_cases(serve(answer).url + "/cases")) == COUNTS


def test_a_sum_of_cases_called_total_is_no_number_of_rows(read):
    assert read(json.dumps({"total": 99_999, "data": ROWS})).rows["cases"].sum() == len(ROWS)
    rows = [{"date": str(day), "region": name, "cases": new} for name, day, new, _ in each(COUNTS)]
    answer = {"header": {"resultCode": "NORMAL"}, "total_count": len(ROWS), "data": rows}
    assert series_of(read(json.dumps(answer))) == COUNTS


def test_a_total_count_that_may_be_rows_or_cases_gets_a_warning(read, serve):
    rows = [{"date": day, "cases": 5} for day in ("2024-01-01", "2024-01-02")]
    answer = json.dumps({"totalCount": 10, "data": rows})
    for found in (read(answer), read_cases(serve(lambda _: answer).url)):
        assert "has 2 rows, but its totalCount is 10" in found.warnings[0]


@pytest.mark.parametrize(
    "about",
    [
        {"totalCount": 900},
        {"TotalCount": "900"},
        {"header": {"totalCount": 900}},
        {"metadata": {"totalRecords": 900}},
    ],
)
def test_a_larger_total_is_refused_without_any_sign_of_paging(read, serve, about):
    answer = json.dumps(about | {"data": ROWS[:500]})
    with pytest.raises(InputError, match="500 of 900 rows"):
        read(answer)
    with pytest.raises(InputError, match="same page again"):
        read_cases(serve(lambda _: answer).url)


@pytest.mark.parametrize("about", [{"matchCount": 10}, {"totalCount": 10, "pageNo": 1}])
def test_a_number_of_rows_that_a_column_happens_to_add_up_to_still_counts(read, about):
    rows = [{"date": day, "cases": 5} for day in ("2024-01-01", "2024-01-02")]
    with pytest.raises(InputError, match="only one page"):
        read(json.dumps(about | {"data": rows}))


def test_an_answer_that_says_it_is_truncated_is_refused(read):
    with pytest.raises(InputError, match="only one page"):
        read(json.dumps({"epidata": ROWS, "message": "too many results, data truncated"}))


CKAN = PORTALS["CKAN"][1]


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (
            lambda at: body_of(ckan, at, ROWS[1:] if "offset" in at else ROWS),
            SourceError,
            "changed",
        ),
        (lambda at: body_of(ckan, CKAN), InputError, "same page again"),
        (
            lambda at: body_of(ckan, at.replace("offset=1000", "offset=9999")),
            SourceError,
            "gives 1,000 rows, but says",
        ),
        (
            lambda at: (503, "", {}) if "offset=1000" in at else body_of(ckan, at),
            SourceError,
            "page 3",
        ),
        (
            lambda at: body_of(ckan, at)[: -9 if "offset" in at else None],
            SourceError,
            "page 2 is broken",
        ),
        (lambda at: body_of(data_go_kr, "/?numOfRows=9"), InputError, "KEY IS NOT REGISTERED"),
        (lambda at: "<?xml version='1.0'?><response></response>", InputError, "_type=json"),
    ],
)
def test_a_part_of_the_answer_is_never_taken_for_the_whole(serve, answer, error, message):
    with pytest.raises(error, match=message) as raised:
        read_cases(serve(answer).url + CKAN)
    assert "hunter" not in str(raised.value)


@pytest.mark.parametrize("limit", ["PAGES", "BYTES"])
def test_the_limits_hold_for_all_pages_together(serve, monkeypatch, limit):
    monkeypatch.setattr(
        size_limits, limit, {"PAGES": 2, "BYTES": 2 * len(body_of(ckan, CKAN))}[limit]
    )
    with pytest.raises(InputError, match="over the limit"):
        read_cases(serve(lambda address: body_of(ckan, address)).url + CKAN)


@pytest.mark.parametrize("by_redirect", [False, True])
def test_another_server_is_never_asked_for_a_later_page(serve, by_redirect):
    other = serve(lambda address: body_of(odata, address))

    def answer(address):
        if "skiptoken" in address:
            return 302, "", {"Location": other.url + address}
        return body_of(odata, address + ("" if by_redirect else f"?host={other.url}"))

    with pytest.raises(InputError, match="another host"):
        read_cases(serve(answer).url + "/odata/Cases")
    assert other.requests == []
