"""The dashboard of cells without an orchestrator: arms by hand behind tokens, and robot programs."""

import os
import re
from types import SimpleNamespace
from unittest import mock

import httpx
import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from labcell_description import load_cell
from labcell_description.points import load_points
from labcell_web.api import answers
from testing.browser import chromium, dashboard_of, free_port, visit
from testing.processes import private_domain, running_cell, wait_until

OPERATOR, VIEWER = "operator-token-0123456789", "viewer-token-0123456789"
SMALL = {"width": 1000, "height": 700}  # fewer pixels for the CPU to draw
REDDENED = """() => Object.entries(document.querySelector(".view").model.meshes)
    .filter(([, meshes]) => meshes.some((mesh) => mesh.material.color.getHexString() === "ff1f1f"))
    .map(([link]) => link)"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def client(address, token):
    headers = {"authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=f"{address}/api", headers=headers, timeout=120, trust_env=False)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    state = tmp_path_factory.mktemp("pair") / "state"
    with (
        mock.patch.dict(os.environ, LABCELL_TOKEN=OPERATOR, LABCELL_VIEW_TOKEN=VIEWER),
        private_domain(),
        running_cell("rx150_pair", state, "--web-port", free_port(), "--speed", 3) as up,
        client(dashboard_of(up), OPERATOR) as api,
    ):
        yield SimpleNamespace(api=api, address=dashboard_of(up), state=state)
    assert "Traceback" not in up.output() and OPERATOR not in up.output(), up.output()


def sign_in(page, token):
    page.goto("/docs")
    page.get_by_label("Enter the token").fill(token)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("link", name="Arms").click()


def test_the_token_guards_pages_files_api_and_sockets(pair):
    script = re.search(r"/_nicegui/[^\"']+\.js", pair.api.get(pair.address).text)[0]
    with client(pair.address, "") as stranger:
        for path in ("/", "/arm", "/docs", "/api/status", "/api/openapi.json", script):
            statuses = [each.get(pair.address + path).status_code for each in (stranger, pair.api)]
            assert statuses == [401, 200], path
    for path in ("/api/live", "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"):
        address = pair.address.replace("http", "ws") + path
        with connect(address, additional_headers={"authorization": f"Bearer {VIEWER}"}, proxy=None) as socket:
            assert socket.recv(timeout=60)
        with pytest.raises(InvalidStatus, match="403"):
            connect(address, proxy=None)


def test_a_viewer_watches_and_the_server_refuses_all_else(pair, browser):
    with client(pair.address, VIEWER) as viewer:
        orders = [path for path, calls in viewer.get("/openapi.json").json()["paths"].items() if set(calls) != {"get"}]
        assert len(orders) > 10
        assert {viewer.post(pair.address + re.sub(r"{\w+}", "x", path)).status_code for path in orders} == {403}
    with visit(browser, pair.address, SMALL, refusals=True) as page:
        sign_in(page, VIEWER)
        expect(page.get_by_text("view only")).to_be_visible()
        expect(page.get_by_role("button", name="Stop")).to_be_disabled()
        expect(page.get_by_role("button", name="More waist")).to_be_disabled()
        assert page.evaluate("fetch('/api/stop', {method: 'POST'}).then((answer) => answer.status)") == 403
        # An event for an element that is not there would be an error, and this line would be logged, if any were heard.
        page.wait_for_function("window.did_handshake")
        page.evaluate("socket.emitWithAck('event', {client_id: clientId})")
        page.evaluate("socket.emitWithAck('log', {client_id: clientId, level: 'error', message: 'Traceback'})")
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    assert not pair.api.get("/status").json()["stopped"]


def test_an_operator_jogs_teaches_sees_a_refusal_in_red_mirrors_and_stops(pair, browser):
    def joints(arm):
        return pair.api.get("/arms").json()[arm]["joints"]

    with visit(browser, pair.address, SMALL, refusals=True) as page:
        sign_in(page, OPERATOR)
        mirror = page.get_by_role("switch", name="Mirror")
        expect(mirror).to_be_checked()
        mirror.click()
        expect(mirror).not_to_be_checked()

        page.get_by_role("button", name="More waist").click()
        expect(page.locator(".jog output").first).to_have_text("5°")
        page.get_by_label("Name for this position").fill("<b>rack")
        page.get_by_role("button", name="Save point").click()
        expect(page.get_by_text("Saved <b>rack")).to_be_visible()
        taught = load_points(pair.state / "points.yaml")["<b>rack"].q(load_cell("rx150_pair").arm().robot)
        assert taught == pytest.approx(joints("leader"), abs=1e-3)
        assert pair.api.post("/arms/leader/points", json={"name": "<b>rack"}).status_code == 409
        assert joints("follower")[0] == pytest.approx(0, abs=1e-3)

        slider = page.locator(".jog .q-slider").nth(1)
        slider.click(position={"x": slider.bounding_box()["width"] - 2, "y": 8})
        expect(page.get_by_label("Arm").get_by_role("alert")).to_contain_text("shown in red")
        red = page.evaluate(REDDENED)
        assert len(red) == 2 and "table" in red and any(link.startswith("leader/") for link in red)
        assert taught == pytest.approx(joints("leader"), abs=1e-3)

        page.get_by_role("button", name="Home").click()
        expect(page.locator(".jog output").first).to_have_text("0°")
        assert not page.evaluate(REDDENED)
        page.get_by_role("button", name="A saved point").click()
        page.locator(".q-menu").get_by_text("<b>rack").click()
        mirror.click()
        wait_until(lambda: joints("follower") == pytest.approx(taught, abs=5e-3))

        page.get_by_role("button", name="Stop").click()
        expect(page.get_by_text("The cell is stopped.")).to_be_visible()
        assert (
            pair.api.post("/arms/leader/jog", json={"frame": "world", "axis": "z", "amount": 0.01}).status_code == 409
        )
        page.get_by_role("button", name="Reset", exact=True).click()
        page.get_by_role("button", name="Reset the cell").click()
        wait_until(lambda: not pair.api.get("/status").json()["stopped"])


def test_a_program_shows_its_line_its_signals_and_its_parts_and_leaves_a_report(browser, tmp_path, ros_domain):
    with (
        mock.patch.dict(os.environ, LABCELL_TOKEN="", LABCELL_VIEW_TOKEN=""),
        running_cell("sorting", tmp_path / "state", "--web-port", free_port()) as up,
        client(dashboard_of(up), "") as api,
        visit(browser, dashboard_of(up), SMALL) as page,
    ):
        page.goto("/")
        page.get_by_role("button", name="Start", exact=True).click()
        expect(page.get_by_role("listitem", name="running on")).to_be_visible()
        page.get_by_label("Current line").wait_for()
        page.get_by_role("button", name="Pause", exact=True).click()
        page.get_by_role("button", name="Resume").wait_for()

        def shown_as_told():
            state = answers.Program.model_validate(api.get("/program").json())
            marked = "".join(page.locator(".listing .current").all_inner_texts())
            return state.text and re.match(rf"{state.line}\s*{re.escape(state.text)}", marked)

        wait_until(shown_as_told)
        assert page.evaluate("document.querySelector('.view').model.parts.length") > 0
        assert api.post("/program/start", json={}).status_code == 409
        assert api.post("/arms/arm/move", json={"named": "home"}).status_code == 409
        for name in ("../press/press.ls", str(load_cell("sorting").path)):
            assert api.post("/program/start", json={"program": name}).status_code == 404
            assert api.get("/program/source", params={"program": name}).status_code == 404
        page.get_by_role("button", name="Cancel").click()
        page.get_by_role("link", name="Open its report").wait_for()
        (run,) = api.get("/program/runs").json()
        assert run["status"] == "cancelled"
        wait_until((tmp_path / "state" / "programs" / run["id"] / "report.html").exists)
        assert "Cycle time" in api.get(f"/program/runs/{run['id']}/report.html").text
