"""How long consumers go without trades when the active worker is killed."""

import time

from tests.ingest.pipeline import BTC, pipeline_of
from tests.support.processes import bus_table
from tests.support.waiting import until


async def takeover_seconds(bus, processes, kills=5):
    """With default settings. Each time runs from the SIGKILL to the standby's first trade at the consumer."""
    seconds = []
    async with pipeline_of(bus, processes.folder) as line:
        table = line.sim.venue_table(channels=["trade", "book"])
        processes.config({"bus": bus_table(bus), "venues": {"binance": table}})
        active = processes.start("ingest", "binance")
        await line.heard.until_live(BTC, "trade")
        line.sim.market.set_rate(100)
        for number in range(kills):
            standby = processes.start("ingest", "binance", env={"TICKBUS_STATE_DIR": f"machine-{number}"})
            await until(lambda process=standby: "standing by" in process.stderr)
            epoch, killed_at = line.heard.of("trade")[-1].epoch, time.monotonic()
            active.kill()
            await until(lambda old=epoch: line.heard.of("trade")[-1].epoch != old)
            seconds.append(time.monotonic() - killed_at)
            active = standby
        line.sim.market.pause()
        await line.until_agreed()
    return seconds
