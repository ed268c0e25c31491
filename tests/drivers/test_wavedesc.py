import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scope_transcripts import WAVEDESC_FIELDS, waveform

from tcspc_hd.drivers._digitisers._lecroy_wavedesc import parse_waveform
from tcspc_hd.errors import InputError

CODES = [[1, -2, 3], [10, 35, -128]]
LENGTHS = [name for name, (_, kind) in WAVEDESC_FIELDS.items() if kind == "i"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("prefix", [b"", b"#9000000000"])
def test_every_layout(order, width, prefix):
    parsed = parse_waveform(prefix + waveform(CODES, order=order, width=width, text=b"odd"))
    assert (parsed.codes.tolist(), parsed.codes.dtype) == (CODES, np.int16)
    assert parsed.codes.flags.aligned
    assert (parsed.trigger_times.tolist(), parsed.start_times.tolist()) == ([0, 1e-3], [-1e-8] * 2)
    assert (parsed.descriptor.sample_interval, parsed.descriptor.volts_at_zero) == (1e-9, 0.01)


def test_files_saved_by_a_real_scope(measured_data):
    single = parse_waveform((measured_data / "scope/pulse.trc").read_bytes())
    assert (single.codes.shape, single.trigger_times.size) == ((1, 502), 0)
    assert single.descriptor.instrument == "LECROYWR64Xi-A"
    with pytest.raises(InputError, match="ends after 357 of"):
        parse_waveform((measured_data / "scope/header.trc").read_bytes())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"NOM_SUBARRAY_COUNT": 3}, "cut short"),
        ({"LAST_VALID_PNT": 2}, "cut short"),
        ({"SUBARRAY_COUNT": 4}, "equal segments"),
        ({"TRIGTIME_ARRAY": 16}, "one trigger time for each"),
        ({"USER_TEXT": -4}, "impossible length"),
        ({"COMM_ORDER": 2}, "byte order"),
        ({"VERTICAL_GAIN": float("nan")}, "impossible scale"),
        ({"HORIZ_INTERVAL": 0}, "impossible scale"),
    ],
)
def test_damage_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        parse_waveform(waveform(CODES, **changes))


def test_no_truncation_is_accepted():
    whole = waveform(CODES)
    for length in range(len(whole)):
        with pytest.raises(InputError):
            parse_waveform(whole[:length])


def check_refused_or_consistent(data):
    tracemalloc.start()
    try:
        parsed = parse_waveform(data)
        assert parsed.codes.shape == (parsed.descriptor.segments, parsed.descriptor.samples)
        assert 0 < parsed.codes.size < len(data)
    except InputError:
        pass
    finally:
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert peak < 1 << 20


@settings(max_examples=300)
@given(st.dictionaries(st.integers(32, 190), st.integers(0, 255), max_size=6))
def test_garbled_bytes_give_only_our_error(garbage):
    data = bytearray(waveform(CODES))
    for position, byte in garbage.items():
        data[position] = byte
    check_refused_or_consistent(bytes(data))


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(LENGTHS), st.integers(-(2**31), 2**31 - 1), max_size=3))
def test_lying_lengths_allocate_nothing_large(lies):
    check_refused_or_consistent(waveform(CODES, **lies))


def test_lies_that_agree_with_each_other():
    count = 10**9
    lies = {"WAVE_ARRAY_1": 2 * count, "WAVE_ARRAY_COUNT": count, "LAST_VALID_PNT": count - 1}
    with pytest.raises(InputError, match="ends after"):
        parse_waveform(waveform(CODES, **lies))
