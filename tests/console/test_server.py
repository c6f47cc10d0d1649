"""Who may reach the console, and what it makes of bad requests."""

import asyncio
import re
import signal
import subprocess
import sys
import urllib.request
from itertools import chain

import aiohttp
import pytest
from yarl import URL

from stimloop.console import server as serving
from stimloop.console.history import rows
from support import ROOT
from support.console import served


@pytest.fixture
def server(tmp_path):
    with served(tmp_path) as server:
        yield server


def status_of(url, **headers):
    async def get():
        async with aiohttp.ClientSession() as session:
            return (await session.get(URL(url, encoded=True), headers=headers)).status

    return asyncio.run(get())


def replies(server, *messages, origin=...):
    async def talk():
        named = str(URL(server.url).origin()) if origin is ... else origin
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(server.url + "socket", origin=named) as socket,
        ):
            answers = []
            for message in messages:
                if isinstance(message, str):
                    await socket.send_str(message)
                    continue
                await socket.send_json({"id": 1, **message})
                while "id" not in (answer := await socket.receive_json()):
                    pass
                answers.append(answer)
            return answers

    return asyncio.run(talk())


def test_everything_needs_the_token_and_the_right_host_and_origin(server):
    root = f"{URL(server.url).origin()}/"
    assert URL(root).host == "127.0.0.1"
    for name in ("", "main.js", "visits.csv"):
        assert status_of(server.url + name) == 200
        assert status_of(root + name) == 403
        assert status_of(f"{root}%C3%A9guess/{name}") == 403
        assert status_of(server.url + name, Host="elsewhere.invalid") == 403
        assert status_of(server.url + name, Origin="http://elsewhere.invalid") == 403


@pytest.mark.parametrize("origin", [None, "null", "http://127.0.0.1:1", "http://elsewhere.invalid"])
def test_only_its_own_page_gets_a_socket(server, origin):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        replies(server, origin=origin)


def test_no_other_file_is_served(server):
    for name in ("../server.py", "..%2Fserver.py", "reports/../..", "reports/P07/..%2F.."):
        assert status_of(server.url + name) in (403, 404)


def test_bad_requests_are_refused_and_the_socket_lives_on(server, tmp_path):
    *refusals, last = replies(
        server,
        *("{", "[]", "null", '{"do": []}'),
        {"do": "close"},
        {"do": "start"},
        {"do": "add_participant", "name": 7},
        {"do": "add_participant", "nom": "P07"},
        {"do": "open_profile", "participant": "..", "profile": "console"},
        {"do": "add_participant", "name": "P07"},
    )
    assert all(each["error"] for each in refusals)
    assert last["result"] == "P07"
    assert list(rows(server.desk.folder, "P07")) == []


def test_a_page_that_floods_is_cut_off_and_may_come_back(server, monkeypatch):
    left, ping = [], '{"do": "ping"}'
    monkeypatch.setattr(serving, "_MOST_MESSAGES", 20)
    monkeypatch.setattr(server.desk, "leave", left.append)
    with pytest.raises((TypeError, ConnectionError)):  # what comes is a close, and not JSON
        replies(server, *[ping] * 100, {"do": "ping"})
    assert len(left) == 1
    assert replies(server, *[ping] * 10, {"do": "ping"}) == [{"id": 1}]


def test_a_deeply_nested_request_is_dropped_quietly(server, caplog):
    assert replies(server, "[" * 100_000, {"do": "ping"}) == [{"id": 1}]
    assert "RecursionError" not in caplog.text


def test_the_page_never_turns_text_into_markup():
    for script in chain(
        ROOT.glob("host/stimloop/console/page/*.js"), ROOT.glob("host/stimloop/modes/*/*.js")
    ):
        assert not re.search(r"innerHTML|outerHTML|AdjacentHTML", script.read_text("utf-8"))


def test_the_command_prints_its_address_and_ends_cleanly():
    command = [sys.executable, "-m", "stimloop", "console", "--demo", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[-1]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"stimloop console" in direct.open(url).read()
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0


def test_the_command_names_what_is_wrong(cli, server, tmp_path):
    taken = URL(server.url).port
    (tmp_path / "file").touch()
    for words, message in [
        ([], "FOLDER: missing"),
        ([tmp_path], "this folder is for simulated visits"),
        ([tmp_path / "file"], "this is a file"),
        (["--demo", "--port", tmp_path / "port"], "no real stimulator"),
        (["--demo", "--http-port", taken], "this port cannot be opened"),
    ]:
        outcome = cli("console", "--no-browser", *words)
        assert outcome.code == 2
        assert message in outcome.err
