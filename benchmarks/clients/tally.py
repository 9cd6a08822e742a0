"""What the measured clients share. Each takes: ws_url rest_url symbols [amqp_url exchange]."""

import sys
import threading
import time

ws_url, rest_url, _symbols, *broker = sys.argv[1:]
symbols = _symbols.split(",")
events = 0


def _answer() -> None:
    """Each line of input is answered with the events so far and the CPU seconds used."""
    for _ in sys.stdin:
        print(events, time.process_time(), flush=True)


threading.Thread(target=_answer, daemon=True).start()
