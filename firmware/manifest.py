"""Freeze the firmware into an image, for a board with too little RAM to load it from files.

In MicroPython's ports/esp32: make BOARD=ESP32_GENERIC FROZEN_MANIFEST=/full/path/to/manifest.py
"""

# ruff: noqa: F821 - the build supplies include and package
# mypy: disable-error-code="name-defined"

import os
import runpy
import shutil
import sys

include("$(PORT_DIR)/boards/manifest.py")

# What is frozen is a copy that carries the build's digest, which `stimloop flash` compares with its
# own. The build runs this file in its own folder, with a Python that need not have stimloop.
sys.path[:0] = [os.path.abspath("../shared"), os.path.abspath(".")]
firmware = runpy.run_path("../host/stimloop/device/firmware.py")
shutil.rmtree("../build/frozen", ignore_errors=True)
firmware["write_stamped_sources"]("../build/frozen")

package("stimcore", base_path="../build/frozen/lib")
package("stimboard", base_path="../build/frozen/lib")
