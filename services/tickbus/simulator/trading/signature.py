"""Checking a signature, by the steps of QB's document and with none of the executor's code."""

import base64
import hashlib
import hmac
from collections.abc import Mapping
from urllib.parse import quote_plus

from tickbus.simulator.trading.errors import Code, Error

ACCESS_KEY, SECRET_KEY = "sim-access-key", "sim-secret-key"


def verify(params: Mapping[str, str], now_ms: int, window: float) -> None:
    ts = params.get("ts", "")
    if not (params.get("accessKey") and params.get("sign") and params.get("signV") == "1"):
        raise Error(Code.BAD_PARAMETER)
    if not (ts.isascii() and ts.isdigit() and len(ts) < 20):
        raise Error(Code.BAD_PARAMETER)
    if params["accessKey"] != ACCESS_KEY:
        raise Error(Code.NO_USER)
    names = sorted(name for name in params if name != "sign" and params[name] != "")
    text = "&".join(f"{name}={quote_plus(params[name])}" for name in names)
    digest = hmac.new(SECRET_KEY.encode(), text.encode(), hashlib.sha256).digest()
    if params["sign"] != base64.b64encode(digest).decode().lower():
        raise Error(Code.BAD_SIGNATURE)
    if abs(now_ms // 1000 - int(ts)) > window:
        raise Error(Code.BAD_TIME)
