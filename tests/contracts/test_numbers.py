import re
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tickbus_contracts import spell
from tickbus_contracts.numbers import MAX_DIGITS

SPELLING = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")


def digits(least, most):
    return st.text("0123456789", min_size=least, max_size=most)


written = st.builds(
    "{}{}{}".format,
    st.sampled_from(["", "-", "+"]),
    st.builds("{}.{}".format, digits(1, 25), digits(0, 25)) | digits(1, 25) | digits(1, 25).map(".{}".format),
    st.just("") | st.builds("{}{}".format, st.sampled_from("eE"), st.integers(-25, 25)),
)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ("9.2E-7", "0.00000092"),
        ("58.00", "58"),
        ("100", "100"),
        ("100.0", "100"),
        ("1e3", "1000"),
        ("-0.000", "0"),
        ("007.50", "7.5"),
        (10**30, "1" + "0" * 30),
        ("10391898.779005670100980615821234567890", "10391898.77900567010098061582123456789"),
    ],
)
def test_examples(value, text):
    assert spell(value) == text


@given(written)
def test_the_value_is_kept_exactly_and_has_one_spelling(text):
    spelt = spell(text)
    assert Decimal(spelt) == Decimal(text) and Fraction(spelt) == Fraction(Decimal(text))
    assert SPELLING.fullmatch(spelt) and spelt != "-0"
    assert spell(spelt) == spell(Decimal(text)) == spelt


@given(written)
def test_the_callers_decimal_context_changes_nothing(text):
    expected = spell(text)
    with localcontext(prec=2, Emax=3, Emin=-3, capitals=0):
        assert spell(text) == spell(Decimal(text)) == expected


@given(st.text("0123456789.eE+-_ \n\u0661N", max_size=12) | st.text(max_size=12))
def test_any_text_is_spelt_or_refused(text):
    try:
        spelt = spell(text)
    except ValueError:
        return
    assert text.isascii() and SPELLING.fullmatch(spelt) and len(spelt) <= MAX_DIGITS
    assert Decimal(spelt) == Decimal(text)


@pytest.mark.parametrize(
    "value", ["1e999999999", "1e-999999999", "1e" + "9" * 60, Decimal("1e999999999"), "1e80", "1" * 81]
)
def test_a_number_past_the_limit_is_refused_without_being_expanded(value, monkeypatch):
    def guarded(number, spec):
        assert abs(number.adjusted()) < 1000
        return format(number, spec)

    monkeypatch.setattr("tickbus_contracts.numbers.format", guarded, raising=False)
    with pytest.raises(ValueError, match=f"limit of {MAX_DIGITS} digits"):
        spell(value)


def test_a_number_at_the_limit_is_kept():
    assert spell("1e79") == "1" + "0" * 79


@pytest.mark.parametrize(
    "value",
    [0.5, True, None, b"1", [1], "", ".", "NaN", "Infinity", Decimal("NaN"), "1_000", " 1", "1\n", "\u0661"],
)
def test_what_is_not_an_exact_number_is_refused(value):
    with pytest.raises(ValueError, match=r"not an? (exact )?number"):
        spell(value)
