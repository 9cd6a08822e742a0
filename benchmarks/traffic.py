"""Endless Binance traffic, in which every frame makes exactly one event."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import orjson
from yarl import URL

from tickbus.runtime.recording import read_recording

Frame = dict[str, Any]


@dataclass
class Traffic:
    listing: dict[str, Any]
    """The reply to `exchangeInfo`."""
    books: dict[str, dict[str, Any]]
    """The reply to `depth`, by native symbol."""
    loop: list[Frame]

    @property
    def symbols(self) -> list[str]:
        listed = (row for row in self.listing["symbols"] if row["symbol"] in self.books)
        return [f"{row['baseAsset']}-{row['quoteAsset']}" for row in listed]

    def frames(self) -> Iterator[tuple[str, bytes]]:
        """Each frame with its stream's name. Ids and trade times go on from one lap to the next."""
        book_ids = {symbol: book["lastUpdateId"] for symbol, book in self.books.items()}
        trade_ids: Counter[str] = Counter()
        for lap in count():
            for frame in self.loop:
                data = dict(frame["data"])
                symbol = data["s"]
                if data.get("e") == "depthUpdate":
                    first = book_ids[symbol] + 1
                    book_ids[symbol] = first + data["u"] - data["U"]
                    data |= {"U": first, "u": book_ids[symbol]}
                elif data.get("e") == "aggTrade":
                    trade_ids[symbol] += 1
                    data |= {"a": trade_ids[symbol], "T": data["T"] + lap * 60_000}
                yield frame["stream"], orjson.dumps(frame | {"data": data})


def recorded(path: Path) -> Traffic:
    traffic = Traffic({}, {}, [])
    for line in read_recording(path):
        if line.kind == "received":
            traffic.loop.append(orjson.loads(line.payload))
        elif line.kind == "http" and (symbol := URL(line.url).query.get("symbol")):
            traffic.books[symbol] = orjson.loads(line.payload)
        elif line.kind == "http":
            traffic.listing = orjson.loads(line.payload)
    return traffic


def synthetic(symbols: int, depth: int) -> Traffic:
    """The recording's mix, over any number of symbols. Changes fall on all levels of a book alike."""
    dice, natives = random.Random(1), [f"C{number}USDT" for number in range(symbols)]

    def level(distance: int, *, may_go: bool = False) -> list[str]:
        amount = 0 if may_go and dice.random() < 0.2 else dice.randrange(1, 10**6) / 100
        return [f"{(100_000 + distance) / 100:.8f}", f"{amount:.8f}"]

    def changes(sign: int) -> list[list[str]]:
        distances = sorted(dice.sample(range(1, depth + 1), dice.randint(1, 2)))
        return [level(sign * distance, may_go=True) for distance in distances]

    def frame(native: str, time_ms: int) -> Frame:
        head, luck = {"E": time_ms, "s": native}, dice.random()
        if luck < 0.66:
            stream = "depth@100ms"
            data = {"e": "depthUpdate", **head, "U": 1, "u": 2, "b": changes(-1), "a": changes(1)}
        elif luck < 0.99:
            stream = "bookTicker"
            data = {"u": 1, "s": native, **dict(zip("bBaA", level(-1) + level(1), strict=True))}
        else:
            stream = "aggTrade"
            data = {
                "e": "aggTrade",
                **head,
                **dict(zip("pq", level(1), strict=True)),
                "T": time_ms,
                "m": False,
            }
        return {"stream": f"{native.lower()}@{stream}", "data": data}

    rules = [{"filterType": "PRICE_FILTER", "tickSize": "0.01"}]
    listing = [
        {
            "symbol": native,
            "status": "TRADING",
            "baseAsset": native[:-4],
            "quoteAsset": "USDT",
            "filters": rules,
        }
        for native in natives
    ]
    sides = {
        name: [level(sign * (1 + n)) for n in range(depth)] for name, sign in (("bids", -1), ("asks", 1))
    }
    return Traffic(
        {"symbols": listing},
        {native: {"lastUpdateId": 1, **sides} for native in natives},
        [frame(dice.choice(natives), 1_700_000_000_000 + number) for number in range(50_000)],
    )
