import pytest

from tickbus.errors import UsageError
from tickbus.ingest.selection import Shard

SYMBOLS = ["BTC-USDT", "ETH-USDT", "SOL-USDT", "XRP-USDT", "DOGE-USDT", "ETH-BTC"]


def test_the_hash_never_changes():
    """Workers of two releases run side by side during a rollout, and must agree."""
    owners = [[number for number in range(4) if Shard(number, 4).owns(symbol)] for symbol in SYMBOLS]
    assert owners == [[0], [3], [1], [2], [1], [3]]


def test_shards_are_about_even():
    symbols = [f"C{number}-USDT" for number in range(4000)]
    assert all(900 < sum(map(Shard(number, 4).owns, symbols)) < 1100 for number in range(4))


@pytest.mark.parametrize("text", ["2/2", "1", "-1/2", "0/0", "a/b"])
def test_a_wrong_shard_is_a_usage_error(text):
    with pytest.raises(UsageError, match=r"^--shard: "):
        Shard.parse(text)
