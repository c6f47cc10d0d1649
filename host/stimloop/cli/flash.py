"""The command that puts stimloop on a board."""

from pathlib import Path
from typing import Annotated, Any

import typer

from stimloop.cli import options
from stimloop.cli.progress import progress_bar
from stimloop.model.errors import InputError


def flash(
    profile: options.ProfilePath,
    port: Annotated[
        str | None, typer.Option("--device", metavar="PORT", help="The board's serial port.")
    ] = None,
    image: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.bin", help="First erase the board and install this MicroPython."
        ),
    ] = None,
    erase_log: Annotated[
        bool, typer.Option("--erase-log", help="Let --image erase a log that is on the board.")
    ] = False,
    new_key: Annotated[
        bool, typer.Option("--new-key", help="Unpair every other computer.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only write the files here, for mpremote or mip."),
    ] = None,
    circuitpython: Annotated[
        bool,
        typer.Option("--circuitpython", help="The board runs this. --device may be its drive."),
    ] = False,
) -> None:
    """Put the firmware and a profile on a board over USB, and pair with it."""
    from stimloop.bench.usb_socket import has_wearer
    from stimloop.cli import dashboard
    from stimloop.device import deploy
    from stimloop.device.device import Device
    from stimloop.device.image import read_image, target_of, write_image
    from stimloop.device.usb import Usb
    from stimloop.files.profile import load_profile

    settings = load_profile(profile)
    if circuitpython:
        if not port or image or erase_log or new_key or out:
            remedy = "Give --device, with the board's drive or its serial port, and nothing else"
            raise InputError("--circuitpython", "the options do not fit", remedy)
        _flash_circuitpython(settings, port)
        return
    if out and not (port or image):
        deploy.write_package(out, settings)
        if settings["board"]["chip"] == "esp32":
            print(deploy.MUST_BE_FROZEN)
        print(f"Install it with: mpremote mip install --target . {out / 'package.json'}")
        return
    if out or not port:
        remedy = "Give --device PORT to flash a board, or --out DIR alone to write the files"
        raise InputError("flash", "where to is not clear", remedy)
    if has_wearer(port):
        _flash_virtual(settings, port)
        return
    content = read_image(image) if image else None
    deploy.check_port(port)
    if content:
        deploy.check_chip(str(image), settings, target_of(content).name, has_psram=False)
        print("Erasing the board and installing MicroPython. This takes about a minute.")
        write_image(port, content, erase_log=erase_log)
    with progress_bar("Copying") as progress:
        deploy.put(port, settings, new_key=new_key, progress=progress)
    with Device(Usb(port), boots=3) as device:
        print(f"{device.name} is flashed, and paired with this computer.")
        dashboard.show(device, device.settled())


def _flash_virtual(profile: dict[str, Any], port: str) -> None:
    """As after a real flash, the run has ended, and only an unchanged profile keeps its checks."""
    from stimloop.cli import dashboard
    from stimloop.device.device import Device
    from stimloop.device.stored import is_same

    print("A virtual board already runs this firmware, so only the profile is sent.")
    with Device.connect(port) as device:
        device.stop()
        checked = None if is_same(profile, device.profile) else False
        status = device.configure(profile, checked=checked)
        print(f"{device.name} is flashed, and paired with this computer.")
        dashboard.show(device, status)


def _flash_circuitpython(profile: dict[str, Any], where: str) -> None:
    from stimloop.device import circuitpython

    files = circuitpython.files_for(profile)
    with progress_bar("Copying") as progress:
        circuitpython.put(where, files, progress)
    print("Flashed. This port has no radio, log or first-use checks: check the leads by hand.")
