"""Build MicroPython for the Cortex-M4 from port/, and run it under QEMU."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

_ROOT = Path(__file__).parents[2]
_CACHE = _ROOT / ".tools/cortex-m4"
_QEMU = "qemu-system-arm"
_PORT = Path(__file__).parent / "port"
# Debian 14, whose name outlasts its release. Debian 13 has MicroPython 1.25, where slices allocate.
_SUITE = "forky"


def build(image: Path, *, frozen: bool = False) -> Path:
    """Write an image, with or without the firmware in it. Only the first takes long."""
    if not (shutil.which(_QEMU) and shutil.which("arm-none-eabi-gcc")):
        raise SystemExit("Install qemu-system-arm, gcc-arm-none-eabi and libnewlib-arm-none-eabi.")
    _CACHE.mkdir(parents=True, exist_ok=True)
    with open(_CACHE / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        source = Path(os.environ.get("MICROPYTHON_SOURCE") or _debian_source()).resolve()
        if not (source / "py/mkenv.mk").exists():
            raise SystemExit(f"{source} is not MicroPython's source. Check MICROPYTHON_SOURCE.")
        recipe = [bytes(source), *(file.read_bytes() for file in sorted(_PORT.glob("[Mm]*")))]
        folder = _CACHE / hashlib.sha256(b"".join(recipe)).hexdigest()[:12]
        if not folder.exists():
            shutil.copytree(_PORT, folder)
        (folder / "build/frozen_content.c").unlink(missing_ok=True)  # it may be the other image's
        manifest = _ROOT / "firmware/manifest.py" if frozen else "boards/manifest.py"
        options = [f"SOURCE={source}", f"FROZEN_MANIFEST={manifest}", f"-j{os.cpu_count()}"]
        _run("make", "-C", folder, *options, f"MICROPY_MPYCROSS={mpy_cross.mpy_cross}", "image.elf")
        shutil.move(folder / "image.elf", image)
    return image


def command(image: Path, *arguments: object, counted: bool = False) -> list[str]:
    """The program's files are those of the folder that this is run in."""
    line = ",".join(f"arg={each}" for each in ("image", *arguments))
    machine = ["-M", "mps2-an386", "-nodefaults", "-display", "none", "-kernel", str(image)]
    clock = ["-icount", "shift=7,sleep=off"] * counted
    return [_QEMU, *machine, *clock, "-semihosting-config", f"enable=on,target=native,{line}"]


def _debian_source() -> Path:
    """Fetch it from this machine's own mirror, leaving apt's settings and lists alone."""
    source = _CACHE / _SUITE
    if source.exists():
        return source
    asking = ("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
    mirrors = _run(*asking).split() if shutil.which("apt-get") else []
    if not mirrors:
        raise SystemExit("apt knows no Debian mirror. Set MICROPYTHON_SOURCE to a checkout of it.")
    with tempfile.TemporaryDirectory(dir=_CACHE) as scratch:
        keys = "[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
        Path(scratch, "own.list").write_text(f"deb-src {keys} {mirrors[0]} {_SUITE} main\n")
        Path(scratch, "lists").mkdir()
        private = [f"-oDir::State::lists={scratch}/lists", f"-oDir::Cache={scratch}"]
        private += [f"-oDir::Etc::sourcelist={scratch}/own.list", "-oDir::Etc::sourceparts=-"]
        _run("apt-get", *private, "update")
        _run("apt-get", *private, "source", "--download-only", "micropython", cwd=scratch)
        _run("tar", "xf", next(Path(scratch).glob("*.orig.tar.*")), cwd=scratch)
        return next(Path(scratch).glob("micropython*/")).rename(source)


def _run(*words: str | Path, cwd: str | None = None) -> str:
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{words[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
    return done.stdout
