"""The guard, before an application that echoes what reaches it. No socket is opened but on loopback."""

import asyncio

import httpx
import pytest
from starlette.requests import Request
from starlette.responses import JSONResponse

from labcell_inputs import InputError
from labcell_web.access import Access, address_of, listen
from labcell_web.guard import MAX_BODY_BYTES, Guard

OPERATOR, VIEWER = "operator-token-0123456789", "viewer-token-0123456789"
TOKENS = {"LABCELL_TOKEN": OPERATOR, "LABCELL_VIEW_TOKEN": VIEWER}
HOME = "http://127.0.0.1:8080"


async def echo(scope, receive, send):
    request = Request(scope, receive)
    seen = {"role": request.state.role, "bytes": len(await request.body()), "headers": list(request.headers)}
    await JSONResponse(seen)(scope, receive, send)


def call(method="GET", path="/", environment=None, **options):
    async def exchange():
        transport = httpx.ASGITransport(Guard(echo, Access.of("127.0.0.1", environment or {})))
        async with httpx.AsyncClient(transport=transport, base_url=HOME) as client:
            return await client.request(method, path, **options)

    return asyncio.run(exchange())


def bearer(token):
    return {"authorization": f"Bearer {token}"}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "cell.example", "localhost.example"])
def test_an_address_beyond_loopback_needs_the_operators_token(host):
    for environment in ({}, {"LABCELL_TOKEN": "  "}, {"LABCELL_VIEW_TOKEN": VIEWER}):
        with pytest.raises(InputError, match="Set LABCELL_TOKEN"):
            Access.of(host, environment)
    assert Access.of(host, TOKENS).role_of_token(OPERATOR) == "operator"


@pytest.mark.parametrize(
    ("environment", "words"),
    [
        ({"LABCELL_TOKEN": "short"}, "16 or more"),
        ({"LABCELL_TOKEN": "é" * 20}, "ASCII"),
        ({"LABCELL_TOKEN": OPERATOR, "LABCELL_VIEW_TOKEN": OPERATOR}, "the same"),
        ({"LABCELL_VIEW_TOKEN": VIEWER}, "Set LABCELL_TOKEN"),
        ({"LABCELL_WEB_NAMES": "cell.example"}, "Set LABCELL_TOKEN"),
    ],
)
def test_settings_that_would_only_seem_safe_are_refused(environment, words):
    with pytest.raises(InputError, match=words):
        Access.of("127.0.0.1", environment)


@pytest.mark.parametrize("host", ["127.0.0.1:8080", "localhost:9000", "LOCALHOST", "[::1]:8080"])
def test_loopbacks_own_names_pass(host):
    assert call("POST", headers={"host": host, "origin": f"http://{host}"}).json()["role"] == "operator"


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "other.example:8080"},
        {"host": "other.example", "origin": "http://other.example"},
        {"host": "127.0.0.1.other.example"},
        {"host": "other.example@127.0.0.1"},
        {"host": ""},
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:8081"},
        {"origin": f"{HOME}.other.example"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "script"},
        {"sec-fetch-site": "same-site", "sec-fetch-dest": "iframe"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused_with_or_without_a_token(headers):
    for method in ("GET", "POST"):
        assert call(method, headers=headers).status_code == 403
        assert call(method, environment=TOKENS, headers=headers | bearer(OPERATOR)).status_code == 403


def test_a_link_from_another_site_opens_the_page_but_its_form_does_nothing():
    link = {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}
    assert (call(headers=link).status_code, call("POST", headers=link).status_code) == (200, 403)


def test_a_listed_name_passes():
    environment = TOKENS | {"LABCELL_WEB_NAMES": "one.example, Cell.example"}
    headers = bearer(VIEWER) | {"host": "cell.example", "origin": "https://cell.example"}
    assert call(environment=environment, headers=headers).json()["role"] == "viewer"


@pytest.mark.parametrize(
    "headers",
    [{}, bearer("wrong"), bearer(OPERATOR[:-1]), {"authorization": b"Bearer \xe9"}, {"cookie": "labcell-8080="}],
)
def test_nothing_passes_without_the_token(headers):
    assert call(environment=TOKENS, headers=headers, params={"token": OPERATOR}).status_code == 401


@pytest.mark.parametrize("method", ["POST", "PUT", "PATCH", "DELETE"])
def test_a_viewer_can_only_read(method):
    assert call(method, environment=TOKENS, headers=bearer(VIEWER)).status_code == 403
    assert call(method, environment=TOKENS, headers=bearer(OPERATOR)).status_code == 200


def test_signing_in_gives_a_cookie_that_keeps_the_role_hides_the_token_and_ends_with_it():
    assert "set-cookie" not in call("POST", "/login", TOKENS, data={"token": "wrong"}).headers
    cookie = call("POST", "/login", TOKENS, data={"token": VIEWER}).headers["set-cookie"]
    assert "HttpOnly" in cookie and VIEWER not in cookie
    headers = {"cookie": cookie.split(";")[0]}
    assert call(environment=TOKENS, headers=headers).json()["role"] == "viewer"
    assert call(environment=TOKENS | {"LABCELL_VIEW_TOKEN": VIEWER + "2"}, headers=headers).status_code == 401


@pytest.mark.parametrize(("stated", "most_read"), [(True, 0), (False, MAX_BODY_BYTES // 2**16 + 1)])
def test_a_body_over_the_limit_is_refused_without_being_read(stated, most_read):
    read = []

    async def chunks():
        for _ in range(1000):
            read.append(1)
            yield bytes(2**16)

    answer = call("POST", content=chunks(), headers={"content-length": str(1000 * 2**16)} if stated else {})
    assert (answer.status_code, len(read)) == (413, most_read)
    assert "limit of 4 MB" in answer.json()["message"]


def test_a_body_at_the_limit_arrives_whole():
    assert call("POST", content=bytes(MAX_BODY_BYTES)).json()["bytes"] == MAX_BODY_BYTES


def test_pages_may_not_be_framed_or_load_from_elsewhere_or_take_a_forwarded_prefix():
    answer = call(headers={"x-forwarded-prefix": "/elsewhere"})
    assert {"default-src 'self'", "frame-ancestors 'none'"} <= set(
        answer.headers["content-security-policy"].split("; ")
    )
    assert "x-forwarded-prefix" not in answer.json()["headers"]


def test_the_default_port_gives_way_and_a_chosen_one_is_refused_when_taken():
    with listen("127.0.0.1", 0) as first, listen("127.0.0.1", 0) as second:
        port = first.getsockname()[1]
        assert 8080 <= port != second.getsockname()[1]
        assert address_of(first) == f"http://127.0.0.1:{port}"
        with pytest.raises(InputError, match=f"port {port} is in use"):
            listen("127.0.0.1", port)
