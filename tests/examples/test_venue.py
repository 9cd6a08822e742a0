"""The example package is built, found through its entry point, and read by the real command."""

import json
import runpy
import zipfile

from aiohttp.test_utils import TestServer
from hatchling.builders.wheel import WheelBuilder

from tests.support.shared import ROOT
from tests.support.waiting import until

EXAMPLE = ROOT / "examples" / "venue"


async def test_acme_is_watched_with_backfill_and_quotes_from_its_book(processes, tmp_path):
    (wheel,) = WheelBuilder(str(EXAMPLE)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    venue = runpy.run_path(EXAMPLE / "server.py")["Venue"](pause=0.02)
    async with TestServer(venue.application()) as server:
        urls = "--ws-url", f"ws://127.0.0.1:{server.port}", "--rest-url", f"http://127.0.0.1:{server.port}"
        command = "watch", "acme", "BTC-USDT", *urls, "--json", "--set", "book_depth=5"
        command += "--set", "requests_per_second=1000", "--set", "messages_per_second=1000"
        watch = processes.start(*command, env={"PYTHONPATH": str(tmp_path / "site")})
        await until(lambda: watch.stdout.count("trade.v1") >= 6 and "quote.v1" in watch.stdout)
        assert await watch.stop() == 0
    events = [json.loads(line) for line in watch.stdout.splitlines()]
    trades = [event for event in events if event["type"] == "trade.v1"]
    first = int(trades[0]["trade_id"])
    assert [(int(each["trade_id"]), each["backfilled"]) for each in trades[:6]] == [
        (number, number % 5 == 0) for number in range(first, first + 6)
    ]
    assert {(each["price"], each["amount"], each["side"]) for each in trades} == {("63999.9", "0.01", "sell")}
    assert {event["ask_price"] for event in events if event["type"] == "quote.v1"} == {"64000.1"}
