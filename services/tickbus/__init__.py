"""Crypto market data and order execution over RabbitMQ."""

__version__ = "1.0.0"
