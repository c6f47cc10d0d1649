"""Finding a board, and reaching it through a real serial port."""

from types import SimpleNamespace

import pytest

from stimloop.bench.usb_socket import usb_socket
from stimloop.console import boards
from stimloop.console.desk import Desk
from stimloop.console.folder import Folder
from stimloop.console.view import view_of
from stimloop.device import ble
from stimloop.model.errors import StimloopError
from support.boards import powered
from support.console import add_profile, title_of, until
from support.real_time import despite_stalls
from support.runs import starter


@despite_stalls
def test_a_board_on_usb_is_chosen_and_will_not_start_for_a_new_person(monkeypatch, tmp_path):
    with (
        powered(starter() | {"participant": "P06"}, realtime=True) as live,
        usb_socket(live) as port,
    ):
        monkeypatch.setattr(ble, "scan", lambda: [ble.Sighting("stimloop-1", "", -50)])
        plugged = SimpleNamespace(device=port, description="CP2102", vid=0x10C4)
        monkeypatch.setattr(boards, "comports", lambda: [plugged])
        desk = Desk(Folder(tmp_path, demo=False), boards.Boards())
        add_profile(desk, "cycling")
        with pytest.raises(StimloopError, match="Look for boards"):
            desk.begin(None, "P07", "cycling", port)
        assert [address for address, _ in desk.find_boards()] == ["stimloop-1", port]
        desk.begin(None, "P07", "cycling", port)
        try:
            until(lambda: not desk.visit.task or desk.visit.ended)
            assert title_of(desk) == "Not ready"
            assert "not checked for this person" in view_of(desk.visit)["banner"]["detail"]
            desk.start(object())
            assert "will not start" in until(lambda: desk.visit.problem)
        finally:
            desk.close()
        assert live.bench.pulses == []
