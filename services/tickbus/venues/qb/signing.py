"""QB's request signature."""

import hmac
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import urlencode


@dataclass(frozen=True)
class Keys:
    access: str = field(repr=False)
    secret: str = field(repr=False)


def signed_query(params: Mapping[str, str], keys: Keys, ts: int) -> str:
    """A query string or form body, ready to send. `ts` is the venue's time, in seconds."""
    every = {**params, "accessKey": keys.access, "signV": "1", "ts": str(ts)}
    text = urlencode(sorted((name, value) for name, value in every.items() if value))
    digest = hmac.digest(keys.secret.encode(), text.encode(), "sha256")
    return f"{text}&{urlencode({'sign': b64encode(digest).lower()})}"
