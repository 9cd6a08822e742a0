import gzip
import json
import time

import pytest
from websockets.exceptions import InvalidStatus

from tests.simulator.raw import client_of
from tests.support.shared import shared_file
from tests.support.waiting import until
from tickbus.errors import UsageError
from tickbus.simulator.playback import Playback

LINES = [
    {"at_us": 0, "kind": "http", "url": "https://v.example/depth?symbol=A&limit=5", "text": '"a1"'},
    {"at_us": 1, "kind": "http", "url": "https://v.example/depth?symbol=B&limit=5", "text": '"b"'},
    {"at_us": 2, "kind": "open", "url": "wss://v.example/one", "connection": 1},
    {"at_us": 3, "kind": "open", "url": "wss://v.example/two", "connection": 2},
    {"at_us": 4, "kind": "sent", "text": "hello", "connection": 2},
    {"at_us": 5, "kind": "received", "base64": "/w==", "connection": 2},
    {"at_us": 6, "kind": "received", "text": "first", "connection": 1},
    {"at_us": 7, "kind": "http", "url": "https://v.example/depth?symbol=A&limit=5", "text": '"a2"'},
    {"at_us": 100_000_002, "kind": "received", "text": "second", "connection": 1},
    {"at_us": 100_000_003, "kind": "close", "connection": 1},
    {"at_us": 100_000_004, "kind": "open", "url": "wss://v.example/one", "connection": 3},
    {"at_us": 100_000_005, "kind": "received", "text": "third", "connection": 3},
]


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "traffic.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in LINES))
    return path


async def test_each_client_gets_its_own_connection_and_its_reconnect(path):
    async with client_of(Playback(path, speed=0)) as playback:
        one, two = await playback.socket("/one"), await playback.socket("/two")
        assert [frame async for frame in one.connection] == ["first", "second"]
        assert await (await playback.socket("/one")).next() == "third"
        await two.send("hello")
        assert await two.connection.recv() == b"\xff"
        await until(lambda: playback.finished)
        with pytest.raises(InvalidStatus, match="404"):
            await playback.socket("/three")


async def test_no_frame_comes_before_its_time(path):
    async with client_of(Playback(path, speed=1000)) as playback:
        start, socket = time.monotonic(), await playback.socket("/one")
        assert [await socket.next(), await socket.next()] == ["first", "second"]
        assert time.monotonic() - start > 0.09


async def test_replies_match_by_name_and_come_in_order(path):
    async with client_of(Playback(path)) as playback:
        replies = [await playback.get("/depth", symbol=symbol, limit=9) for symbol in "ABAA"]
        assert replies == ['"a1"', '"b"', '"a2"', '"a2"']
        assert (await playback.response("/depth", symbol="C", limit=5)).status == 404


def test_a_cut_file_is_served_up_to_the_cut_and_an_empty_one_is_refused(path):
    path.write_text(path.read_text()[:-9])
    assert "line 12" in Playback(path).truncated
    path.write_text("")
    with pytest.raises(UsageError):
        Playback(path)


async def test_real_traffic_arrives_whole():
    path = shared_file("recordings/binance.jsonl.gz")
    lines = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
    recorded = [line["text"] for line in lines if line["kind"] == "received"]
    async with client_of(Playback(path, speed=0)) as playback:
        socket = await playback.socket("/stream")
        assert [await socket.connection.recv() for _ in recorded] == recorded
        assert (await playback.get("/api/v3/depth", symbol="BLZETH", limit=5000))["lastUpdateId"] == 281916627
