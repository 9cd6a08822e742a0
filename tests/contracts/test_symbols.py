from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from tickbus_contracts import market_key, normalize_symbol
from tickbus_contracts.fields import Symbol

SYMBOL = TypeAdapter(Symbol)

assets = st.text("abcxyzABC019.%*#币", min_size=1, max_size=7)
anything = st.builds(
    "{}{}{}".format, st.text(max_size=9), st.sampled_from(["-", "_", "/", ""]), st.text(max_size=9)
)


@given(assets, st.sampled_from("-_/"), assets, st.sampled_from(["", " ", "\r\n"]))
def test_every_way_to_type_a_symbol_gives_the_same_one(base, separator, quote, space):
    assert normalize_symbol(f"{space}{base}{separator}{quote}{space}") == f"{base}-{quote}".upper()


@pytest.mark.parametrize(
    ("typed", "symbol"),
    [("btc-usdt-perp", "BTC-USDT-PERP"), ("A_B/USDT", "A_B-USDT"), ("A_B-USDT", "A_B-USDT")],
)
def test_a_third_part_and_an_underscore_within_an_asset(typed, symbol):
    assert normalize_symbol(typed) == symbol


@pytest.mark.parametrize(
    "typed", ["", "BTCUSDT", "BTC-", "-USDT", "BTC - USDT", "A-B-C-D", "A\0-B", "\ud800-B"]
)
def test_what_is_not_a_symbol_is_refused_with_an_example(typed):
    with pytest.raises(ValueError, match="like BTC-USDT"):
        normalize_symbol(typed)


@given(anything)
def test_whatever_is_accepted_is_settled_and_meets_the_contract(typed):
    try:
        symbol = normalize_symbol(typed)
    except ValueError:
        return
    assert normalize_symbol(symbol) == SYMBOL.validate_python(symbol) == symbol


@given(assets, assets)
def test_a_symbol_is_one_word_of_a_routing_key_and_can_be_read_back(base, quote):
    symbol = normalize_symbol(f"{base}-{quote}")
    _, _, _, word = market_key("trade", "ix", symbol).split(".")
    assert unquote(word) == symbol and not {"*", "#"} & set(word)


def test_the_longest_symbol_fits_a_routing_key():
    longest = normalize_symbol("." * 24 + "-" + "." * 23)
    assert len(market_key("candle", "v" * 64, longest, "1mo").encode()) <= 255
    with pytest.raises(ValueError, match="limit of 48 bytes"):
        normalize_symbol(longest + "A")
