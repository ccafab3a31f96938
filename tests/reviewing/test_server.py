"""The served review, over HTTP on loopback."""

import http.client
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest

import gpubin
from bench.browser import served
from gpubin.reviewing.server import MOST_BYTES
from tests import support


class Client:
    def __init__(self, address, process):
        self.parts, self.process = urlsplit(address), process

    def send(self, path, body=None, token=None, **headers):
        connection = http.client.HTTPConnection(self.parts.hostname, self.parts.port)
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection.request(
            "GET" if body is None else "POST", (self.parts.path if token is None else token) + path, content, headers
        )
        with connection.getresponse() as answer:
            return answer.status, answer.read()

    def ask(self, path, body=None):
        status, content = self.send(path, body)
        assert status == 200, content
        return json.loads(content)

    def pick(self, *numbers, **pick):
        return self.ask("picks", {"pages": [{"number": number} for number in numbers], "pick": pick})


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("served")
    gpubin.run(support.make_scans(home / "in", 6), home / "out/book.tif", "otsu", jobs=1)
    return home


@pytest.fixture(scope="module")
def client(home):
    with served(home / "out") as started:
        yield Client(*started)


def dab(x):
    return {"kind": "paper", "points": [[x, 20]], "radius": 3}


def painted(client, number):
    return [mark["points"][0][0] for mark in client.ask(f"pages/{number}")["sides"][0]["painted"]]


@pytest.mark.parametrize(
    ("path", "body"), [("", None), ("pages", None), ("pages/1/scan", None), ("picks", {}), ("update", {})]
)
def test_no_token_a_foreign_host_and_a_foreign_origin_are_refused(client, path, body):
    port = client.parts.port
    refused = [
        client.send(path, body, token="/"),
        client.send(path, body, token="/wrong/"),
        client.send(path, body, Host=f"rebound.example:{port}"),
        client.send(path, body, Origin="http://other.example"),
        client.send(path, body, Origin=f"http://127.0.0.1:{port + 1}"),
        client.send(path, body, Origin="null"),
    ]
    assert [status for status, _ in refused] == [403] * 6
    assert client.send("pages", Origin=f"http://127.0.0.1:{port}")[0] == 200


def test_it_listens_on_loopback_only(client):
    listening = [each for each in psutil.Process(client.process.pid).net_connections() if each.status == "LISTEN"]
    assert [(each.family, each.laddr.ip) for each in listening] == [(socket.AF_INET, "127.0.0.1")]


def test_wrong_requests_get_an_answer_and_no_file(client, home):
    assert client.send("picks", b"", **{"Content-Length": str(MOST_BYTES + 1)})[0] == 413
    assert {client.send(path)[0] for path in ("pages/../gpubin-run.jsonl", "book.tif", "pages/book.tif")} == {404}
    assert {client.send(path)[0] for path in ("pages/0", "pages/7", "pages/1?side=up", "pages/1?scan=00000000")} == {
        400
    }
    for pick in ({"turn": 45}, {"method": "none"}, {"method": "auto", "set": {"MODEL": str(home / "in/000.png")}}, {}):
        assert client.send("picks", {"pages": [{"number": 1}], "pick": pick})[0] == 400
    assert client.send("picks", b"{")[0] == 400


def test_two_servers_and_a_run_at_once_lose_no_correction(client, home):
    with served(home / "out") as started, ThreadPoolExecutor(4) as pool:
        clients = client, Client(*started)
        run = pool.submit(gpubin.run, home / "in", home / "out/other.tif", "sauvola", jobs=1)
        list(pool.map(lambda x: clients[x % 2].pick(2, marks=[dab(x)]), range(40)))
        assert not run.result().failed
    assert sorted(painted(client, 2)) == list(range(40))


def test_a_step_for_a_range_is_undone_as_one_also_after_a_restart(client, home):
    client.pick(4, 5, 6, marks=[dab(1)])
    client.pick(6, marks=[dab(2)])
    with served(home / "out") as started:
        again = Client(*started)
        assert again.ask("pages/4/undo", {}) == 2
        assert [painted(again, number) for number in (4, 5, 6)] == [[], [], [1, 2]]
        assert [again.ask("pages/6/undo", {}) for _ in range(2)] == [1, 1]
        assert again.send("pages/6/undo", {})[0] == 400


def test_the_result_that_was_seen_and_found_right_is_the_one_that_is_written(client, home):
    client.pick(3, method="sauvola", turn=180)
    client.pick(3, right=True, result=client.ask("pages/3")["sides"][0]["result"])
    client.ask("update", {})
    support.wait_until(lambda: not client.ask("task")["running"])
    assert client.ask("task")["message"].startswith("All is up to date")
    assert {page.page for page in gpubin.review(home / "out").pages if page.accepted} == {3}
