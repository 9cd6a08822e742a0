"""The market-data worker. It names no venue."""
