"""`serve`: its routes, and its page in a real browser."""

import io
import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import contextmanager
from dataclasses import replace
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect
from support.campaigns import TINY_UNITS, ScriptedPool, brute_finds, config, run, runner
from support.postgres import PASSWORD
from support.processes import free_port, wait_until

import primehunt
from primehunt.db.managing import rename_campaign
from primehunt.errors import PrimehuntError
from primehunt.primality.result import Verdict
from primehunt.results.queries import campaign_status
from primehunt.search.config.keys import campaign_of
from primehunt.sharing.serving import url_of
from primehunt.web.app import create_app, serving_page
from primehunt.web.metrics import metrics_text
from primehunt.web.site import Cache

MARKUP = '<script>alert("1")</script>\\'
CAMPAIGN = config(name="Bob's #1 & ±", k=(1, 40_000))
FINDS = brute_finds(CAMPAIGN.candidates)
FIRST = {"campaign": CAMPAIGN.name, "k": FINDS[0][0], "n": 100}
PHONE = {"width": 360, "height": 800}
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


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def db(request, tmp_path_factory):
    if request.param == "postgres":
        return finished(request.getfixturevalue("postgres").new_database())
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


def test_a_finds_certificates_verify(client, tmp_path):
    content = client.get(ROUTES[3]).data
    archive = zipfile.ZipFile(io.BytesIO(content))
    proved = [primehunt.verify(json.loads(archive.read(name))) for name in archive.namelist()]
    assert proved == [f"{FIRST['k']}*2^100{sign}1" for sign in "-+"]
    (tmp_path / "find.zip").write_bytes(content)
    assert primehunt.verify(tmp_path / "find.zip").splitlines() == proved


def test_each_archive_has_a_plain_name_of_its_own(client):
    for k, _ in FINDS:
        answer = client.get("/certificates.zip", query_string=FIRST | {"k": k})
        assert answer.headers["Content-Disposition"] == f'attachment; filename="Bob-s-1-{k}x2e100-1.zip"'


def test_only_proved_primes_offer_certificates(tmp_path, monkeypatch):
    def first_members_proved(count):
        def doubted(find):
            unproved = (
                replace(p, result=replace(p.result, verdict=Verdict.PROBABLE_PRIME)) for p in find.primes
            )
            return find.primes[:count] + tuple(unproved)[count:]

        for module in ("web.site", "display.describe"):
            monkeypatch.setattr(f"primehunt.{module}.all_primes", doubted)
        return map(create_app(db).test_client().get, (ROUTES[1], ROUTES[3]))

    db = finished(tmp_path / "db")
    page, archive = first_members_proved(0)
    assert page.status_code == 200 and "certificates.zip" not in page.text
    assert archive.status_code == 404 and "probable primes" in archive.text
    page, archive = first_members_proved(1)
    assert page.text.count(">certificates for 1 of 2</a>") == len(FINDS)
    assert zipfile.ZipFile(io.BytesIO(archive.data)).namelist() == [f"{FIRST['k']}x2e100-1.json"]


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
    def stored():
        return campaign_status(db=db) if isinstance(db, str) else db.read_bytes()

    before = stored()
    for route in ROUTES:
        assert client.get(route).status_code == 200
        for method in ("POST", "PUT", "DELETE"):
            answer = client.open(route, method=method)
            assert answer.status_code == 405 and set(answer.allow) == {"GET", "HEAD", "OPTIONS"}
    assert stored() == before


def test_a_number_beyond_the_campaigns_is_no_typing_error(client):
    text = client.get("/look-up", query_string={"number": "3*2^400000-1"}).text
    assert "Larger than any campaign" in text and "cannot read" not in text
    assert f"more than {(39_999 << 100).bit_length()} bits" in text


def test_a_look_up_says_when_its_search_for_a_factor_was_cut_short(cli, tmp_path):
    run(config(form="riesel", n=4000, k=(4855, 4859), depth=2**27), db := tmp_path / "db")
    client = create_app(db).test_client()
    assert "Cut short" in client.get("/look-up?number=4857*2^4000-1").text
    text = client.get("/look-up?number=4855*2^4000-1").text
    assert "is composite" in text and "Cut short" not in text
    shown = cli("show", "4857*2^4000-1", "--db", db).out
    assert "106024421 |" in shown and "Cut short" not in shown


def test_a_rename_is_no_outage_and_renews_every_answer(database_url, monkeypatch):
    client = create_app(finished(database_url)).test_client()
    monkeypatch.setattr("primehunt.web.site._LEAST_SECONDS", 1000)
    assert {client.get(route).status_code for route in ("/", "/api/status", "/metrics")} == {200}
    rename_campaign(CAMPAIGN.name, "renamed", database_url)
    for route in (ROUTES[1], ROUTES[3], f"/api/finds?{urlencode(FIRST)}"):
        answer = client.get(route)
        assert answer.status_code == 404 and "no campaign of that name" in answer.text
    for route in ("/", "/api/status", "/metrics", "/campaign?name=renamed"):
        answer = client.get(route)
        assert answer.status_code == 200 and "renamed" in answer.text


@contextmanager
def serving_here(db):
    """The real server on a thread, which starts sooner than the command."""
    with serving_page(db, "127.0.0.1", 0) as listener:
        yield url_of(listener)


def fetch(url):
    return build_opener(ProxyHandler({})).open(url, timeout=60)


def test_no_header_is_sent_twice(db):
    with serving_here(db) as url:
        for route in [*ROUTES, "/static/live.js"]:
            with fetch(url + route[1:]) as answer:
                names = answer.headers.keys()
            assert "Date" in names and len(names) == len(set(names))


def program(name):
    return shutil.which(name) or pytest.skip(
        f"{name} is not on PATH; Debian has it in the package prometheus"
    )


def test_promtool_objects_only_to_the_older_name(db):
    status = replace(
        campaign_status(db=db)[0], remaining_count=7, reached=(5, 2), expected_reached=(4.5, 1.5)
    )
    text = metrics_text([status])
    for name in ("remaining_k", "remaining_count"):
        assert f'primehunt_{name}{{campaign="{CAMPAIGN.name}"}} 7\n' in text
    lint = subprocess.run(
        [program("promtool"), "check", "metrics"], input=text, capture_output=True, text=True
    )
    assert [line.split()[0] for line in lint.stderr.splitlines()] == ["primehunt_remaining_count"]


def test_prometheus_scrapes_the_metrics(tmp_path):
    def query(expression):
        assert prometheus.poll() is None, (tmp_path / "log").read_text()
        try:
            with fetch(f"http://{address}/api/v1/query?{urlencode({'query': expression})}") as answer:
                return json.load(answer)["data"]["result"]
        except OSError:  # it is still starting
            return []

    address, settings = f"127.0.0.1:{free_port()}", tmp_path / "prometheus.yml"
    command = [program("prometheus"), f"--config.file={settings}", f"--web.listen-address={address}"]
    command.append(f"--storage.tsdb.path={tmp_path / 'data'}")
    with serving_here(finished(tmp_path / "db")) as url, (tmp_path / "log").open("w") as log:
        job = {"job_name": "primehunt", "scrape_interval": "1s"}
        job["static_configs"] = [{"targets": [url.split("/")[2]]}]
        settings.write_text(json.dumps({"scrape_configs": [job]}))
        with subprocess.Popen(command, stderr=log) as prometheus:
            try:
                (finds,) = wait_until(lambda: query("primehunt_finds"), "Prometheus to scrape")
                (tests,) = wait_until(lambda: query("primehunt_node_tests"), "the node's sample")
            finally:
                prometheus.kill()
    assert (finds["metric"]["campaign"], finds["value"][1]) == (CAMPAIGN.name, str(len(FINDS)))
    assert tests["metric"]["node"] == MARKUP


def test_on_a_phone_the_notice_stays_in_sight_and_not_found_recovers(browser, database_url, monkeypatch):
    def refreshed():
        page.evaluate("refresh()")
        return page

    monkeypatch.setattr("primehunt.web.site._LEAST_SECONDS", 0)
    monkeypatch.setattr("primehunt.web.site._REST", 0)
    with serving_here(finished(database_url)) as url, browser.new_page(viewport=PHONE) as page:
        page.goto(f"{url}campaign?name=renamed")
        expect(refreshed().locator("h2")).to_have_text("Not Found")
        expect(page.locator("#outage")).to_be_hidden()
        rename_campaign(CAMPAIGN.name, "renamed", database_url)
        expect(refreshed().locator("h1")).to_have_text("renamed")
        page.locator("footer").scroll_into_view_if_needed()
        rename_campaign("renamed", "again", database_url)
        expect(refreshed().locator("#outage")).to_contain_text("no campaign of that name")
        assert page.evaluate("scrollY") > 500
        expect(page.locator("#outage")).to_be_in_viewport(ratio=1)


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
        page = browser.new_page(viewport=PHONE)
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
