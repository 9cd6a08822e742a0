import pytest

from tests.conformance.recorded import assert_as_expected, hear_recording


@pytest.mark.parametrize("transport", ["picows", "websockets"])
async def test_the_recording_gives_the_expected_trades_candles_and_books(bus_settings, tmp_path, transport):
    channels = ["trade", "book", "quote", "candle.1m"]
    heard, expected = await hear_recording(
        "binance", bus_settings, tmp_path, channels=channels, transport=transport
    )
    assert (len(expected["trades"]), len(expected["candles"]), len(expected["final_books"])) == (2, 2, 4)
    assert_as_expected(heard, expected)
    assert heard.of("quote") and not heard.of("status", state="stale")
