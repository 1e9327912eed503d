import hashlib
import io
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import openpyxl
import pytest

from percid import open_project
from percid.web import fitters
from percid.web.server import serving_published

ROUTE = "/api/what-if/walleye"


def post(address, body, path=ROUTE, **headers):
    connection = HTTPConnection(address.removeprefix("http://"), timeout=300)
    try:
        connection.request("POST", path, body if isinstance(body, bytes) else json.dumps(body), headers)
        reply = connection.getresponse()
        content = reply.read()
        return reply.status, json.loads(content) if "json" in reply.headers["Content-Type"] else content
    finally:
        connection.close()


def digests(folder):
    return {path: path.is_file() and hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def project(refreshed_once, tmp_path_factory):
    return refreshed_once.copy_to(tmp_path_factory.mktemp("what_if") / "walleye")


@pytest.fixture(scope="module")
def site(project):
    with (
        pytest.MonkeyPatch.context() as patch,
        serving_published(project.folder, "127.0.0.1", 0, "") as address,
    ):
        patch.setattr(fitters, "MAX_WAIT_SECONDS", 300)  # a slow machine is not under test
        yield address


@pytest.fixture(autouse=True)
def _nothing_is_written(project, request):
    before = digests(project.folder)
    yield
    assert "refresh" in request.node.name or digests(project.folder) == before


def test_no_change_gives_the_published_advice(site, project):
    status, tables = post(site, {"changes": {}})
    assert status == 200
    assert tables["rah"][0]["rah_mean"] == pytest.approx(project.value("SELECT rah_mean FROM rah"), rel=1e-9)
    assert tables["tac"][0]["reason"] == project.value("SELECT reason FROM tac")
    assert set(tables) == set(open_project(project.folder).fit("walleye"))


def test_twenty_clients_at_once_each_get_their_own_answer(site, project):
    asked = [(0.28 + 0.02 * (number % 4), 0.01 * (number + 1)) for number in range(20)]

    def answer(pair):
        return post(site, {"changes": {"natural_mortality": pair[0], "harvest": {"max_change": pair[1]}}})

    with ThreadPoolExecutor(20) as clients:
        replies = list(clients.map(answer, asked))
    own = open_project(project.folder)
    rah = {m: own.fit("walleye", {"natural_mortality": m})["rah"]["rah_mean"].item() for m in dict(asked)}
    for (mortality, most), (status, tables) in zip(asked, replies, strict=True):
        assert status == 200
        [tac] = tables["tac"]
        assert tables["rah"][0]["rah_mean"] == pytest.approx(rah[mortality], rel=1e-9)
        assert tac["upper_bound"] == pytest.approx((1 + most) * tac["previous_tac"])


def test_more_clients_than_there_are_places_are_told_it_is_busy(project, monkeypatch):
    monkeypatch.setattr(fitters, "MAX_REQUESTS", 0)
    monkeypatch.setattr(fitters, "MAX_FITS_AT_ONCE", 0)
    with serving_published(project.folder, "127.0.0.1", 0, "") as address:
        assert post(address, {"changes": {}}) == (503, {"error": fitters.BUSY})


@pytest.mark.parametrize(
    ("body", "status", "says"),
    [
        ({"changes": {"natural_mortalty": 0.3}}, 400, "natural_mortality"),
        ({"changes": {"natural_mortality": -1}}, 400, "greater than 0"),
        ({"changes": {"natural_mortality": 32}}, 400, "not a percentage"),
        ({"changes": {"surveys": {"*": {"total": {"weight": 1e300}}}}}, 400, "may be at most"),
        ({"changes": {"last_year": 1900}}, 400, "first_year is 1978"),
        ({"changes": {"harvest": {"rule": {"form": "python", "file": "rule.py"}}}}, 400, "python"),
        (
            {"changes": {"surveys": {"ohio_gillnet": {"records": {"kind": "survey", "program": "x"}}}}},
            400,
            "raw",
        ),
        ({"changes": {}, "year": 2020}, 400, "'year'"),
        ({"natural_mortality": 0.3}, 400, "must be JSON such as"),
        ([], 400, "must be JSON such as"),
        (b"M=0.3", 400, "must be JSON such as"),
        (b'{"changes": {"natural_mortality": NaN}}', 400, "must be JSON such as"),
        (b'{"changes": {"natural_mortality": 0.2, "natural_mortality": 0.3}}', 400, "given twice"),
        pytest.param(b'{"changes": {"a": ' + b"[" * 900 + b"]" * 900 + b"}}", 400, "", id="nested"),
        pytest.param(b" " * 5_000_000, 413, "at most 65,536 bytes", id="oversized"),
    ],
)
def test_a_wrong_request_is_refused_with_its_cause(site, body, status, says):
    code, reply = post(site, body)
    assert code == status
    assert says in reply["error"]


def test_other_sites_other_stocks_and_stale_pages_are_refused(site):
    assert post(site, {"changes": {}}, Origin="http://elsewhere.example")[0] == 403
    assert post(site, {"changes": {}}, Origin="null")[0] == 403
    assert post(site, {"changes": {}}, Origin=site)[0] == 200
    status, reply = post(site, {"changes": {}}, "/api/what-if/waleye")
    assert (status, "walleye" in reply["error"]) == (404, True)
    assert post(site, {"changes": {}, "release": "earlier"}, "/workbench/walleye/results")[0] == 409


def test_the_workbook_has_the_trials_numbers_and_says_what_it_is(site):
    changes = {"natural_mortality": 0.28}
    _, saved = post(site, {"changes": changes, "name": "=1+1"}, "/workbench/walleye/workbook")
    book = openpyxl.load_workbook(io.BytesIO(saved))
    rows = {row[0]: row for row in book["Summary"].values}
    assert rows["RAH (fish)"][2] == pytest.approx(post(site, {"changes": changes})[1]["rah"][0]["rah_mean"])
    assert "natural_mortality = 0.28" in rows
    for sheet in book:
        assert "A trial: this is not published advice. The records are simulated." in {
            r[0] for r in sheet.values
        }


def test_it_answers_throughout_a_refresh_and_then_from_the_new_release(site, project):
    def rah(changes):
        status, tables = post(site, {"changes": {"harvest": {"forecast": {"years": 0}}} | changes})
        assert status == 200
        return round(tables["rah"][0]["rah_mean"])

    before, after = rah({}), rah({"natural_mortality": 0.3})
    project.edit("stocks/walleye.toml", "0.32", "0.3")
    is_done = threading.Event()

    def keep_asking():
        seen = {rah({})}
        while not is_done.wait(0.3):
            seen.add(rah({}))
        return seen

    with ThreadPoolExecutor(1) as client:
        seen = client.submit(keep_asking)
        try:
            project.refresh()
        finally:
            is_done.set()
    assert before in seen.result() and seen.result() <= {before, after}
    assert rah({}) == after == round(project.value("SELECT rah_mean FROM rah")) != before


def test_a_fit_past_its_time_is_stopped_and_the_server_goes_on(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fitters, "MAX_FIT_SECONDS", 0.2)
        status, reply = post(site, {"changes": {"fit": {"starts": 1000}}})
    assert (status, "stopped after 0.2 seconds" in reply["error"]) == (422, True)
    assert post(site, {"changes": {}})[0] == 200
