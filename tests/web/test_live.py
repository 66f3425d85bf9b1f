"""`serve`: its routes, and its page in a real browser."""

import io
import json
import re
import signal
import socket
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect
from support.campaigns import TINY_UNITS, ScriptedPool, brute_finds, config, run, runner
from support.postgres import PASSWORD

import primehunt
from primehunt.errors import PrimehuntError
from primehunt.search.running.campaigns import campaign_of
from primehunt.web.app import create_app
from primehunt.web.cache import Cache

MARKUP = '<script>alert("1")</script>\\'
CAMPAIGN = config(name="Bob's #1 & ±", k=(1, 40_000))
FINDS = brute_finds(CAMPAIGN.candidates)
FIRST = {"campaign": CAMPAIGN.name, "k": FINDS[0][0], "n": 100}
ROUTES = [
    "/",
    f"/campaign?{urlencode({'name': CAMPAIGN.name})}",
    "/look-up?number=3*2^100-1",
    f"/certificates.zip?{urlencode(FIRST)}",
    "/api/status",
    "/api/finds",
    "/metrics",
]


def finished(db):
    run(CAMPAIGN, db, ScriptedPool(nodes=(MARKUP,)))
    return db


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("live") / "db")


@pytest.fixture(scope="module")
def client(db):
    return create_app(db, loopback_only=True).test_client()


def test_the_json_is_that_of_the_commands(cli, client, db):
    assert client.get("/api/status").json == cli("status", "--json", "--db", db).json()
    finds = client.get("/api/finds", query_string={"campaign": CAMPAIGN.name}).json
    assert finds == cli("primes", "--format", "json", "--db", db).json()
    assert [(int(find["k"]), find["n"]) for find in finds] == FINDS


def test_metrics_have_their_labels_escaped(client):
    lines = client.get("/metrics").text.splitlines()
    assert f'primehunt_finds{{campaign="{CAMPAIGN.name}"}} {len(FINDS)}' in lines
    assert any(r'node="<script>alert(\"1\")</script>\\"' in line for line in lines)
    sample = r'primehunt_\w+\{(\w+="(\\.|[^"\\])*",?)+\} [-+.e\d]+'
    assert all(re.fullmatch(sample, line) for line in lines if not line.startswith("# "))


def test_a_finds_certificates_verify(client):
    archive = zipfile.ZipFile(io.BytesIO(client.get(ROUTES[3]).data))
    proved = [primehunt.verify(json.loads(archive.read(name))) for name in archive.namelist()]
    assert proved == [f"{FIRST['k']}*2^100{sign}1" for sign in "-+"]


@pytest.mark.parametrize(
    "change", [{"k": FIRST["k"] + 2}, {"k": "9" * 5000}, {"n": "-1"}, {"n": "²"}, {"campaign": "absent"}]
)
def test_there_is_no_certificate_for_what_is_no_find(client, change):
    assert client.get("/certificates.zip", query_string=FIRST | change).status_code == 404


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        ("9^9^9", "100,000 bits"),
        ("5000000!+1", "100,000 bits"),
        ("60000000#", "100,000 bits"),
        ("+".join(["3^60000"] * 100), "parts together"),
        ("7" * 5001, "5,000 characters"),
        (MARKUP, "&lt;script&gt;"),
    ],
)
def test_a_costly_or_bad_look_up_is_refused(client, number, cause):
    answer = client.get("/look-up", query_string={"number": number})
    assert answer.status_code == 400 and cause in answer.text and "<script>" not in answer.text


@pytest.mark.parametrize(
    ("host", "code"),
    [
        ("localhost:8765", 200),
        ("127.0.0.1", 200),
        ("[::1]:80", 200),
        ("example.org", 421),
        ("127.0.0.1.example.org:8765", 421),
    ],
)
def test_on_loopback_a_foreign_host_is_refused(client, host, code):
    routes = [*ROUTES, "/static/live.js"]
    assert {client.get(route, headers={"Host": host}).status_code for route in routes} == {code}


def test_no_route_changes_anything(client, db):
    before = db.read_bytes()
    for route in ROUTES:
        assert client.get(route).status_code == 200
        assert {client.open(route, method=each).status_code for each in ("POST", "PUT", "DELETE")} == {405}
    assert db.read_bytes() == before


def test_no_route_shows_a_password(postgres, caplog):
    url = finished(postgres.new_database())
    for location, code in ((url, 200), (url + "_absent", 503)):
        answers = list(map(create_app(location).test_client().get, ROUTES))
        assert {answer.status_code for answer in answers} == {code}
        assert not any(PASSWORD.encode() in answer.data for answer in answers)
    assert "_absent" in caplog.text and PASSWORD not in caplog.text


def test_visitors_share_an_answer_and_a_failure(monkeypatch):
    def make():
        calls.append(clock)
        if len(calls) == 2:
            raise PrimehuntError("away")
        return len(calls)

    calls, cache, clock = [], Cache(), 1000.0
    monkeypatch.setattr(time, "monotonic", lambda: clock)
    assert [cache.get("key", make) for _ in range(3)] == [1, 1, 1]
    clock += 100
    for _ in range(3):
        with pytest.raises(PrimehuntError, match="away"):
            cache.get("key", make)
    clock += 100
    assert cache.get("key", make) == 3


def test_a_bad_database_or_a_taken_port_ends_the_command(cli, db):
    refused = cli("serve", "--port", 0)
    assert refused.code == 2 and "no database" in refused.err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = cli("serve", "--db", db, "--port", taken.getsockname()[1])
    assert refused.code == 2 and "already in use" in refused.err


@contextmanager
def serving(db):
    command = [sys.executable, "-m", "primehunt", "serve", "--port", "0", "--db", db]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stderr.readline())[0]
        finally:
            server.terminate()
        assert server.wait() == 128 + signal.SIGTERM


@pytest.mark.slow
def test_the_page_follows_a_run_through_a_restart_of_the_database(browser, postgres):
    def hold_until_allowed(done):
        if getattr(done.result, "passed", ()) and any(each.is_find for each in done.result.passed):
            holding.set()
            allowed.acquire()
        return [done]

    db, holding, allowed, events = postgres.new_database(), threading.Event(), threading.Semaphore(0), []
    search = runner(ScriptedPool(nodes=(MARKUP,), tamper=hold_until_allowed), TINY_UNITS)
    thread = threading.Thread(target=search.start, args=(campaign_of(CAMPAIGN), db), daemon=True)
    thread.start()
    holding.wait()
    expect.set_options(timeout=120_000)
    with serving(db) as url:
        page = browser.new_page(viewport={"width": 360, "height": 800})
        page.on("request", lambda request: request.url.startswith(url) or events.append(request.url))
        for event in ("dialog", "pageerror"):
            page.on(event, lambda what: events.append(what))
        page.goto(url)
        page.get_by_role("link", name=CAMPAIGN.name).click()
        expect(page.locator(".state")).to_contain_text("running")
        expect(page.locator(".finds")).to_have_count(0)
        page.get_by_label("A number to look up").fill(MARKUP)  # a reload would lose it

        postgres.crash()
        try:
            expect(page.locator("#outage")).to_contain_text("database cannot be read")
            expect(page.locator("h1")).to_have_text(CAMPAIGN.name)
        finally:
            postgres.start()
        expect(page.locator("#outage")).to_be_hidden()

        allowed.release(len(FINDS))
        expect(page.locator(".state")).to_have_text("complete")
        expect(page.locator(".finds code")).to_have_count(2 * len(FINDS))
        expect(page.locator(".nodes td:first-child")).to_have_text(MARKUP)
        expect(page.get_by_role("img", name="Survivors against depth")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360

        page.get_by_role("button", name="Look up").click()
        expect(page.locator(".message")).to_contain_text("<script>alert(")
        expect(page.get_by_label("A number to look up")).to_have_value(MARKUP)
        page.get_by_label("A number to look up").fill(f"{FIRST['k']}*2^100+1")
        page.keyboard.press("Enter")
        expect(page.locator("h2")).to_have_text(f"{FIRST['k']}*2^100+1 is prime")
    thread.join()
    assert events == []
