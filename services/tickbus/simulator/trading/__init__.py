"""QB's signed half: one account that trades against the simulated market."""

from tickbus.simulator.trading.routes import Trading
from tickbus.simulator.trading.signature import ACCESS_KEY, SECRET_KEY

__all__ = ["ACCESS_KEY", "SECRET_KEY", "Trading"]
