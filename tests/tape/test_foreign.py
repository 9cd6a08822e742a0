"""Real traffic, recorded by another tool, against what that tool made of it."""

import gzip
import json
from collections import defaultdict
from operator import itemgetter

import pytest

from tests.support.market import hearing, working
from tests.support.shared import shared_file
from tests.support.waiting import until
from tests.tape.support import replay
from tickbus.errors import UsageError
from tickbus.simulator.playback import Playback
from tickbus.venues.okx.checksum import CheckedBook
from tickbus_contracts import BookReplica, spell

SIDES = ("bids", "asks")


def expected_of(venue):
    expected = json.loads(shared_file(f"recordings/{venue}.expected.json").read_text())
    trades = sorted(expected["trades"], key=lambda trade: (trade["symbol"], int(trade["trade_id"])))
    return {"trades": trades, "books": expected["final_books"], "troubles": []}


def outcome(heard):
    fields = {"symbol", "trade_id", "side", "price", "amount", "event_time_us"}
    trades = [trade.model_dump(mode="json", include=fields) for trade in heard.of("trade")]
    replicas = defaultdict(BookReplica)
    for event in heard.of("book"):
        replicas[event.symbol].apply(event)
    books = {
        symbol: {side: [[*map(spell, level)] for level in getattr(replica, side)()[:20]] for side in SIDES}
        for symbol, replica in replicas.items()
    }
    troubles = heard.of("gap") + heard.quarantined
    return {"trades": sorted(trades, key=itemgetter("symbol")), "books": books, "troubles": troubles}


@pytest.mark.parametrize("venue", ["binance", "htx", "okx"])
def test_a_replay_gives_the_trades_and_final_books(venue):
    assert outcome(replay(shared_file(f"recordings/{venue}.jsonl.gz"))) == expected_of(venue)


@pytest.mark.parametrize(("venue", "book_count"), [("htx", 138), ("okx", 98)])
async def test_so_does_a_worker_through_real_sockets_and_the_broker(
    venue, book_count, bus_settings, tmp_path
):
    expected = expected_of(venue)
    async with (
        Playback(shared_file(f"recordings/{venue}.jsonl.gz"), speed=0) as server,
        hearing(bus_settings) as heard,
    ):
        table = server.venue_table(symbols=list(expected["books"]), channels=["trade", "book", "ticker"])
        async with working(bus_settings, tmp_path, venue, table) as worker:
            await until(lambda: len(heard.of("book")) >= book_count)
            await until(lambda: len(heard.of("trade")) >= len(expected["trades"]))
    assert outcome(heard) == expected
    assert worker.health.counters.resyncs == 0


def test_every_okx_checksum_verifies(monkeypatch):
    path = shared_file("recordings/okx.jsonl.gz")
    frames = [json.loads(line).get("text", "") for line in gzip.decompress(path.read_bytes()).splitlines()]
    sent = [json.loads(frame)["data"][0]["checksum"] for frame in frames if '"checksum"' in frame]
    computed, checksum = [], CheckedBook.checksum
    monkeypatch.setattr(CheckedBook, "checksum", lambda book: computed.append(checksum(book)) or computed[-1])
    replay(path)
    assert len(sent) == 98
    assert computed == sent * 2  # the survey reads the file, and then the player


def test_a_file_with_only_the_common_fields(sample, tmp_path):
    lines = [json.loads(line) for line in sample.read_text().splitlines()]
    lines = lines[: [line["kind"] for line in lines].index("close")]
    bare = [{key: line[key] for key in ("at_us", "kind", "url", "text") if key in line} for line in lines]
    path = tmp_path / "traffic.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in bare))
    with pytest.raises(UsageError, match="does not say which venue it is from; pass --venue"):
        replay(path)
    with pytest.raises(UsageError, match="nothing that reads as okx"):
        replay(path, "okx")
    trades = [trade.trade_id for trade in replay(path, "binance").of("trade")]
    assert trades == [trade.trade_id for trade in replay(sample).of("trade")][:2]
