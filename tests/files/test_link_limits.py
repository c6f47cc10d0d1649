"""What the link takes in has a bound, on the board and on the host."""

import pytest

from stimboard.link.chores import MOST_PROFILE_BYTES
from stimcore.wire import link as wire
from stimloop.device.protocol import MOST_DATA_BYTES, FrameReader
from stimloop.device.transport import RefusedError
from support.boards import connected


def test_the_board_takes_no_overlong_line_or_profile():
    with connected("usb") as (device, _):
        device.connection.transport.send(b"#" + b"A" * 5 * wire.LINE_BYTES + b"\n")
        for at in range(0, MOST_PROFILE_BYTES, MOST_DATA_BYTES):
            piece = bytes(min(MOST_DATA_BYTES, MOST_PROFILE_BYTES - at))
            device.connection.ask(wire.UPLOAD, at, 0, piece)
        with pytest.raises(RefusedError, match="too long"):
            device.connection.ask(wire.UPLOAD, MOST_PROFILE_BYTES, 0, b" ")


@pytest.mark.parametrize(("body_bytes", "taken"), [(1000, 1), (1024, 0)])
def test_the_host_takes_and_keeps_1_kb_at_most(body_bytes, taken):
    frame, reader = wire.Frame(wire.REPLY, bytes(body_bytes), 256), FrameReader()
    frame.seal(1234)
    assert len(list(reader.feed(frame.words.tobytes() + bytes(5000)))) == taken
    assert len(reader._unread) <= 1024
