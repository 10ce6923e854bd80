import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcell_inputs import units
from labcell_inputs.numerals import parse_number
from labcell_inputs.units import ACCELERATION, ANGLE, LENGTH, TEMPERATURE, TIME, VOLUME, format_duration


@pytest.mark.parametrize(
    "text",
    [
        *("1.5h", "1.5 hours", "1,5 h", "90 MIN", " 90\u00a0mins ", "90 min.", "1h 30min", "1h30min", "1h30m"),
        *("1 hour and 30 minutes", "1 h, 30 min", "01:30:00", "1:30:00", "5400 s", "5 400 s", "90:minute", "0.0625 d"),
    ],
)
def test_every_spelling_of_ninety_minutes(text):
    assert TIME.parse(text) == 5400


@pytest.mark.parametrize("text", ["50 µL", "50 μl", "50ul", "50 UL", "0.05 mL", "50:microliter", "50 microlitres"])
def test_every_spelling_of_fifty_microlitres(text):
    assert VOLUME.parse(text) == 50e-9


@pytest.mark.parametrize(
    ("dimension", "text", "si"),
    [
        (TIME, "48:00:00", 172800),
        (TIME, "2 days, 0:00:00", 172800),
        (TIME, "1 week", 604800),
        (TIME, "0", 0),
        (LENGTH, "−2 in", -0.0508),
        (ANGLE, "90°", math.pi / 2),
        (ACCELERATION, "2 m/s²", 2),
        (ACCELERATION, "500 x g", 4903.325),
        (TEMPERATURE, "-20 °C", -20),
        (TEMPERATURE, "310.15 K", 37),
    ],
)
def test_other_quantities(dimension, text, si):
    assert dimension.parse(text) == pytest.approx(si)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5", "has no unit"),
        ("-5 min", "negative"),
        ("1:30", "hours and minutes, or minutes and seconds"),
        ("1,000 s", "thousands or decimals"),
        ("5 m", "not a unit of duration"),
        ("5 uL", "not a unit of duration"),
        ("1 h 30", "not a unit of duration"),
        ("30 min 1 h", "not one duration"),
        ("1-2 h", "not a unit of duration"),
        ("1e400 s", "not a finite"),
        ("nan s", "not a duration"),
        ("9 s**9**9**9", "not a unit of duration"),
        ("01:75:00", "duration"),
    ],
)
def test_what_is_not_a_duration_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        TIME.parse(text)


@pytest.mark.parametrize(("text", "value"), [("0,125", 0.125), ("1.000", 1), ("1,000,000", 1e6), ("1.234,5", 1234.5)])
def test_clear_separators_are_read(text, value):
    assert parse_number(text) == value


def test_the_rest_of_a_file_settles_a_comma():
    assert parse_number("1,250", decimal=",") == 1.25
    with pytest.raises(ValueError, match="ambiguous"):
        parse_number("1.250", decimal=",")


def test_our_spellings_agree_with_pint():
    registry, compared = pint.UnitRegistry(), 0
    for dimension in (TIME, LENGTH, ANGLE, VOLUME, units.MASS, units.SPEED):
        for spelling, scale in dimension.spellings.items():
            if spelling not in ("°", "msec"):
                assert registry.Quantity(1, spelling).to(dimension.si_unit).magnitude == pytest.approx(scale), spelling
                compared += 1
    assert compared > 50


@given(st.text("0123456789.,:-+ehmins µ^*/()", max_size=14))
def test_any_text_is_a_duration_or_a_clear_refusal(text):
    try:
        assert 0 <= TIME.parse(text) < math.inf
    except ValueError as error:
        assert str(error).endswith(".")


@given(st.integers(0, 3599))
def test_a_shown_duration_reads_back(seconds):
    assert TIME.parse(format_duration(seconds)) == seconds
