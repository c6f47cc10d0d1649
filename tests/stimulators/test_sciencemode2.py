import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimcore.records import Dose
from stimcore.wire import sciencemode2 as wire
from support.stimulators import frames_in, vectors


def data_of(fields):
    """Lay a vector's fields out as the protocol description does."""
    if "channels" in fields:
        return b"".join(struct.pack(">BHB", *each.values()) for each in fields["channels"])
    values = list(fields.values())[3:]
    if fields["cmd"] == wire.INIT_LIST:
        *masks, spacing_ms, interval_ms, execution = values
        codes = round(2 * spacing_ms - 3), round(2 * interval_ms - 2)
        return struct.pack(">4BHB", *masks, *codes, execution)
    if fields["cmd"] == wire.SINGLE_PULSE:
        return struct.pack(">BHB", *values)
    return bytes(value & 0xFF for value in values)


def test_every_known_frame_is_decoded_however_it_is_split():
    receiver = wire.Receiver()
    for vector in vectors(2):
        fields, frame = vector["fields"], bytes.fromhex(vector["hex"])
        body = bytes([fields["seq"], fields["cmd"]]) + data_of(fields)
        for at in range(len(frame)):
            assert frames_in(receiver, frame[:at], frame[at:]) == [(body, True)], vector["name"]


def test_every_known_frame_is_encoded():
    encoder = wire.Encoder()
    for vector in vectors(2):
        if not vector.get("note", "").startswith("decode only"):
            fields = vector["fields"]
            frame = encoder.frame(fields["seq"], fields["cmd"], data_of(fields))
            assert frame == bytes.fromhex(vector["hex"]), vector["name"]


def test_no_frame_with_one_bit_flipped_passes():
    for vector in vectors(2):
        frame = bytes.fromhex(vector["hex"])
        for bit in range(8 * len(frame)):
            damaged = bytearray(frame)
            damaged[bit // 8] ^= 1 << bit % 8
            assert not any(intact for _, intact in frames_in(wire.Receiver(), damaged))


@given(st.binary(max_size=300))
def test_junk_costs_at_most_the_next_frame(junk):
    frame = bytes(wire.Encoder().frame(7, wire.WATCHDOG))
    assert frames_in(wire.Receiver(), junk, frame, frame)[-1] == (b"\x07\x04", True)


def test_an_endless_frame_is_dropped():
    assert frames_in(wire.Receiver(), b"\xf0\x81\x00\x81\x00", bytes(500), b"\x0f") == []


widths = st.integers(20, 500) | st.sampled_from([129, 240, 271, 385, 496])


@given(st.lists(st.tuples(widths, st.integers(0, 130_000)), min_size=1, max_size=8))
def test_a_dose_is_listed_by_rising_channel(pulses):
    dose = Dose([width for width, _ in pulses], 25_000)
    dose.current_ua = [current for _, current in pulses]
    data = b"".join(struct.pack(">BHB", 0, us, ua // 2000 * 2) for us, ua in reversed(pulses))
    order = list(reversed(range(len(pulses))))
    filled = bytearray(len(data))
    wire.fill_list(filled, order, dose)
    assert filled == data


@pytest.mark.parametrize(("width_us", "current_ua"), [(19, 0), (501, 0), (300, -1), (300, 130_001)])
def test_a_pulse_out_of_range_is_never_packed(width_us, current_ua):
    dose = Dose([width_us], 25_000)
    dose.current_ua[0] = current_ua
    with pytest.raises(ValueError, match="out of range"):
        wire.fill_list(bytearray(4), [0], dose)
