import io
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcspc_hd.drivers._transport._binary_block import (
    BlockError,
    read_block,
    read_block_up_to,
    read_frames,
)
from tcspc_hd.drivers._transport._visa import read_exactly


class Reply(io.BytesIO):
    def exactly(self, count):
        if len(data := self.read(count)) < count:
            raise TimeoutError
        return data


def block(payload, digits):
    length = f"{len(payload):0{digits}}" if digits else ""
    return f"#{len(length)}{length}".encode() + payload + b"\n"


@given(
    payload=st.lists(st.sampled_from(b"\n#0;\x00\xff"), max_size=300).map(bytes),
    digits=st.integers(0, 9),
    prefix=st.sampled_from([b"", b"C1:WF DAT1,", b":WAV:DATA "]),
)
def test_any_payload_is_read_whole_and_nothing_after_it(payload, digits, prefix):
    reply = Reply(prefix + block(payload, digits) + b"next")
    assert read_block(reply.exactly, len(payload)).tobytes() == payload
    assert reply.read() == b"next"


def test_another_back_end_is_read_a_megabyte_at_a_time():
    """A time-out then applies to each piece, and not to the whole of a long transfer."""
    payload, asked = np.random.default_rng(0).bytes(2_500_000), []
    reply = Reply(payload)
    resource = SimpleNamespace(
        read_bytes=lambda count, _: asked.append(count) or reply.exactly(count)
    )
    assert read_exactly(resource, len(payload)) == payload
    assert max(asked) == 1 << 20


def test_a_large_payload():
    payload = bytes(range(251)) * 10_000
    assert read_block(Reply(block(payload, 9)).exactly, len(payload)).tobytes() == payload


@given(st.data())
def test_a_truncated_block_is_never_returned(data):
    whole = block(b"0123456789", data.draw(st.integers(0, 9)))
    with pytest.raises(TimeoutError):
        read_block(Reply(whole[: data.draw(st.integers(0, len(whole) - 1))]).exactly, 10)


@given(position=st.integers(0, 4), garbage=st.integers(0, 255))
def test_a_garbled_header_is_never_accepted(position, garbage):
    reply = bytearray(block(b"abcdefghij", 3) + b"x" * 100)
    reply[position] = garbage if garbage != reply[position] else garbage ^ 1
    with pytest.raises(BlockError):
        read_block(Reply(reply).exactly, 10)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"#9999999999", "holds 999999999 bytes where 4"),
        (b"#2-4abcd\n", "in place of a number"),
        (b"#0abcdef\n", "does not end"),
        (b"x" * 100, "no block starts"),
    ],
)
def test_bad_blocks_are_explained(reply, message):
    with pytest.raises(BlockError, match=message):
        read_block(Reply(reply).exactly, 4)


@given(frames=st.integers(1, 5), size=st.integers(1, 12), data=st.data())
def test_frames_are_joined_whatever_they_hold(frames, size, data):
    frame = st.lists(st.sampled_from(b"\n#1;"), min_size=size, max_size=size).map(bytes)
    payloads = [data.draw(frame) for _ in range(frames)]
    reply = Reply(b";".join(block(each, 1)[:-1] for each in payloads) + b"\nnext")
    assert read_frames(reply.exactly, frames, size).tobytes() == b"".join(payloads)
    assert reply.read() == b"next"


@pytest.mark.parametrize("reply", [b"#12ab,#12cd\n", b"#12ab;#13cd\n", b"#13abc;#11d\n"])
def test_uneven_frames_are_refused(reply):
    with pytest.raises(BlockError, match="frame"):
        read_frames(Reply(reply).exactly, 2, 2)


@settings(max_examples=300)
@given(
    reader=st.sampled_from(
        [
            lambda read: read_block(read, 8),
            lambda read: read_block_up_to(read, 8),
            lambda read: read_frames(read, 2, 4),
        ]
    ),
    pieces=st.lists(
        st.sampled_from([b"#", b"#0", b"#14", b"#18", b"#9999999999", b"abcd", b";", b"\n"])
        | st.binary(max_size=4),
        max_size=8,
    ),
)
def test_any_reply_gives_a_small_block_or_our_error(reader, pieces):
    tracemalloc.start()
    try:
        assert reader(Reply(b"".join(pieces)).exactly).size <= 8
    except (BlockError, TimeoutError):  # The second is the link's, for a reply that stops.
        pass
    finally:
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert peak < 1 << 20
