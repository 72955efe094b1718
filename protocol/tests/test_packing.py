"""The board's msgpack and framing, against the `msgpack` and `cobs` packages."""

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import headrace_dsp as dsp
from headrace.formats.frames import Deframer, encode, seal
from headrace_protocol import faults, messages
from headrace_protocol.packing import Packer, Unpacker

quick = settings(derandomize=True, deadline=None, max_examples=200, database=None)
INTEGERS = st.integers(-(2**31), 2**31 - 1)
VALUES = {int: INTEGERS, bytes: st.binary(max_size=600), str: st.text(max_size=40)}


@st.composite
def frames(draw):
    message = draw(st.sampled_from(list(messages.BY_CODE.values())))
    sequence = draw(st.integers(0, messages.SEQUENCE_MASK))
    return message, sequence, [draw(VALUES[kind]) for kind in message.types]


@quick
@given(frames(), st.integers(0, 7999))
def test_what_the_board_writes_decodes_with_msgpack_and_with_the_host(frame, head):
    message, sequence, values = frame
    packer = Packer(bytearray(4000), dsp.copy)
    packer.begin(message, sequence)
    for value in values:
        if isinstance(value, bytes):
            packer.binary(b"__" + value, 2, len(value))
        else:
            (packer.text if isinstance(value, str) else packer.integer)(value)
    assert msgpack.unpackb(packer.buffer[: packer.length]) == [message.code, sequence, *values]

    ring = bytearray(8000)
    end = dsp.seal(packer.buffer, packer.length, ring, head)
    (decoded,) = Deframer().feed(bytes(2 * ring)[head : head + (end - head) % 8000])
    assert (decoded.message, list(decoded.fields.values())) == (message, values)


@quick
@given(st.lists(st.integers(-(2**31), 2**32 - 1) | st.binary(max_size=300), max_size=15))
def test_the_board_reads_what_msgpack_writes(items):
    payload, unpacker = bytearray(msgpack.packb(items)), Unpacker()
    assert unpacker.items[: unpacker.read(payload, len(payload))] == items
    assert unpacker.read(payload, len(payload) - 1) == -1


@quick
@given(st.integers(0x90, 0x94), st.lists(st.sampled_from(b"\0\1\x7f\xc0\xc4\xc5\xcd\xd0\xd2\xff")))
def test_the_board_reads_any_bytes_as_msgpack_does_or_not_at_all(first, rest):
    payload, unpacker = bytearray([first, *rest]), Unpacker()
    count = unpacker.read(payload, len(payload))
    assert count == -1 or unpacker.items[:count] == msgpack.unpackb(payload)


@quick
@given(st.lists(frames(), max_size=4), st.binary(), st.binary(max_size=30), st.integers(1, 99))
def test_the_host_finds_every_frame_among_noise_in_any_pieces(sent, noise, nonsense, piece):
    whole = [encode(m, n, **dict(zip(m.fields, values, strict=True))) for m, n, values in sent]
    stream = b"".join(noise + b"\0" + seal(b"\xc1" + nonsense) + frame.wire for frame in whole)
    deframer = Deframer()
    pieces = (stream[at : at + piece] for at in range(0, len(stream), piece))
    assert [frame for data in pieces for frame in deframer.feed(data)] == whole
    assert deframer.damaged >= len(whole)


@pytest.mark.slow
@quick
@given(st.recursive(st.none() | INTEGERS | st.integers(0, 66) | st.binary() | st.text(), st.lists))
def test_sealed_nonsense_never_raises_and_is_never_a_frame_with_wrong_fields(items):
    for frame in Deframer().feed(seal(msgpack.packb(items))):
        assert tuple(map(type, frame.fields.values())) == frame.message.types


def test_every_single_flipped_bit_is_caught():
    wire = encode(messages.SLOW, 5, visit=1, first=300, samples=bytes(range(40))).wire
    for bit in range(8 * (len(wire) - 1)):
        flipped = bytearray(wire)
        flipped[bit // 8] ^= 1 << bit % 8
        assert list(Deframer().feed(bytes(flipped))) == []


def test_later_fields_and_later_messages_are_passed_over():
    deframer = Deframer()
    stream = seal(msgpack.packb([99, 0, 1])) + seal(msgpack.packb([messages.LOG.code, 0, 1, 2, 3]))
    assert [frame.fields for frame in deframer.feed(stream)] == [{"visit": 1, "duration_ms": 2}]
    assert deframer.damaged == 0


def test_every_fault_has_words_and_every_message_fits_a_short_array():
    codes = [value for name, value in vars(faults).items() if name.isupper() and name[0] != "_"]
    assert not any(faults.describe(code).startswith("fault") for code in codes if code)
    assert max(len(message.fields) for message in messages.BY_CODE.values()) <= 13
