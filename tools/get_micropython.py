"""Install conda-forge's MicroPython into a folder, using nothing but a PyPI package."""

import asyncio
import sys
from pathlib import Path

from rattler import VirtualPackage, install, solve

VERSION = "1.29.0"


async def install_into(folder: Path) -> None:
    wanted = [f"micropython =={VERSION}"]
    packages = await solve(["conda-forge"], wanted, virtual_packages=VirtualPackage.detect())
    await install(packages, target_prefix=folder, show_progress=False)


if __name__ == "__main__":
    asyncio.run(install_into(Path(sys.argv[1]).resolve()))
