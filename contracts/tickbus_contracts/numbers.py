"""The one spelling of a number: plain digits, no exponent, no trailing zeros."""

import re
from decimal import Decimal

MAX_DIGITS = 80
"""The most characters a number may have, as it is written and once its exponent is expanded."""

_is_plain = re.compile(r"(?:0|[1-9][0-9]{0,38})(?:\.[0-9]{1,40})?").fullmatch
_is_number = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?").fullmatch
_has_long_exponent = re.compile(r"[eE][+-]?0*[1-9][0-9]{3}").search


def spell(value: object) -> str:
    """Return a str, int or Decimal in the contract's spelling, with every digit kept.

    Raises ValueError for anything else, a float included: its digits are already lost.
    """
    if type(value) is str and _is_plain(value):
        return value.rstrip("0").rstrip(".") if "." in value else value
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError(f"not an exact number: {value!r:.40}")
    return _expand(str(value))


def _expand(text: str) -> str:
    if len(text) > MAX_DIGITS:
        raise ValueError(f"a number is longer than the limit of {MAX_DIGITS} digits")
    if not _is_number(text):
        raise ValueError(f"not a number: {text!r}")
    if not _has_long_exponent(text):
        # Neither the constructor nor this format rounds; normalize() would, at 28 digits.
        plain = format(Decimal(text), "f")
        if "." in plain:
            plain = plain.rstrip("0").rstrip(".")
        if len(plain) <= MAX_DIGITS:
            return "0" if plain == "-0" else plain
    raise ValueError(f"{text} expands past the limit of {MAX_DIGITS} digits")
