import sys

import pytest

from tests.support.market import running
from tests.support.shared import ROOT
from tickbus.bus.order_topology import order_topology
from tickbus.executor.service import Executor
from tickbus.settings import Settings
from tickbus.simulator.server import Simulator


@pytest.mark.parametrize(
    ("price", "cancel_after", "code", "words"),
    [
        ("61000", "600", 0, {"accepted", "fill", "filled"}),
        ("59000", "0", 0, {"accepted", "cancelled"}),
        ("59000.000001", "600", 1, {"rejected", "price_precision"}),
    ],
)
async def test_the_order_client(example, bus, bus_settings, tmp_path, price, cancel_after, code, words):
    await bus.declare(*order_topology(bus.exchanges, "main"))
    async with Simulator("qb", trades_per_second=0, history=2) as sim:
        keys = {"access_key": "sim-access-key", "secret_key": "sim-secret-key"}
        account = {"rest_urls": [sim.rest_url], "poll_interval": 0.05, **keys}
        settings = Settings(state_dir=tmp_path, bus=bus_settings, accounts={"main": account})
        async with running(Executor(settings, "main").run()):
            order = ["buy", "0.01", "btc_usdt", price, "--cancel-after", cancel_after]
            client = example(sys.executable, ROOT / "examples/trader.py", *order)
            assert await client.wait() == code
    assert words <= set(client.stdout.split())
