import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcspc_hd._input._units import format_quantity, parse_count, parse_fraction, parse_quantity
from tcspc_hd.errors import InputError

UNITS = st.sampled_from(["s", "Hz", "V", "Sa/s", "1/s", "rad", ""])


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("5ns", "s", 5e-9),
        (" 550 ns ", "s", 550e-9),
        ("5 NS", "s", 5e-9),
        ("10min", "s", 600),
        ("2 h", "s", 7200),
        ("1.5 \N{MICRO SIGN}s", "s", 1.5e-6),
        ("1.5\N{NO-BREAK SPACE}\N{GREEK SMALL LETTER MU}s", "s", 1.5e-6),
        ("\N{MINUS SIGN}20\N{NARROW NO-BREAK SPACE}ns", "s", -20e-9),
        ("2,5 ns", "s", 2.5e-9),
        ("0,125 ns", "s", 0.125e-9),
        ("1 000 ns", "s", 1e-6),
        ("5e-9", "s", 5e-9),
        (3, "s", 3),
        (np.float32(0.5), "s", 0.5),
        ("80 MHz", "Hz", 80e6),
        ("100 khz", "Hz", 100e3),
        ("400 mV", "V", 0.4),
        ("1 GSa/s", "Sa/s", 1e9),
        ("1 GS/s", "Sa/s", 1e9),
        ("1e3 1/s", "1/s", 1000),
        ("21/s", "1/s", 21),
        ("90 deg", "rad", math.pi / 2),
    ],
)
def test_quantities_are_read_exactly(text, unit, expected):
    assert parse_quantity(text, unit) == expected


@pytest.mark.parametrize(
    ("value", "unit", "message"),
    [
        ("1,000 ns", "s", "ambiguous.*write 1000 or 1$"),
        ("5 V", "s", "not a time"),
        ("10 m", "s", "10 min"),
        ("80 mHz", "Hz", "did you mean MHz"),
        ("80 mhz", "Hz", "did you mean MHz"),
        ("400 MV", "V", "did you mean mV"),
        ("5 Ms", "s", "did you mean ms"),
        ("1 h 30 min", "s", "not a time"),
        ("10\N{SUPERSCRIPT SIX} Hz", "Hz", "not a frequency"),
        ("1e999", "s", "too large"),
        ("nan", "s", "not a time"),
        (math.inf, "s", "not a time"),
        (True, "s", "not a time"),
        ("", "s", "not a time"),
    ],
)
def test_bad_quantities_are_explained(value, unit, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(value, unit)


@pytest.mark.parametrize(
    "value", ["2e6", 2e6, "2_000_000", "2M", "2000k", "2 000 000", "2,000,000", np.int64(2e6)]
)
def test_counts(value):
    count = parse_count(value)
    assert (count, type(count)) == (2_000_000, int)


@pytest.mark.parametrize("value", ["1,000", "1.000", "2m", 1.5, -1, "1e30", True, "many", math.nan])
def test_bad_counts(value):
    with pytest.raises(InputError):
        parse_count(value)


@pytest.mark.parametrize("value", [0.95, "0.95", "0,95", "95%", "95 %"])
def test_fractions(value):
    assert parse_fraction(value) == 0.95


@pytest.mark.parametrize(
    ("value", "message"), [(95, r"0\.95 or 95%"), ("101%", "from 0 to 1"), (-0.1, "from 0 to 1")]
)
def test_bad_fractions(value, message):
    with pytest.raises(InputError, match=message):
        parse_fraction(value)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (550e-9, "s", "550 ns"),
        (-1.5e-6, "s", "-1.5 us"),
        (0.0, "s", "0 s"),
        (600, "s", "10 min"),
        (7200, "s", "2 h"),
        (400e6, "Sa/s", "400 MSa/s"),
        (0.4, "V", "400 mV"),
        (1000, "1/s", "1000 /s"),
    ],
)
def test_formatting_is_short(value, unit, text):
    assert format_quantity(value, unit) == text


@given(st.floats(allow_nan=False, allow_infinity=False) | st.floats(1e-12, 1e-3), UNITS)
def test_formatting_round_trips(value, unit):
    assert parse_quantity(format_quantity(value, unit), unit) == value


@given(st.text("0123456789.,_ eE+-%nsMk"), UNITS)
def test_any_text_gives_a_finite_number_or_an_input_error(text, unit):
    for parse in (parse_count, parse_fraction, lambda text: parse_quantity(text, unit)):
        try:
            number = parse(text)
        except InputError:
            continue
        assert math.isfinite(number)


def test_units_import_no_heavy_package():
    code = "import sys, tcspc_hd._input._units; "
    code += "sys.exit(bool({'numpy', 'pydantic'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
