"""What many tests need: the reference folder, outside tools, and the command line."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def absent(what):
    """Skip a test for want of something, except in CI, which must have it all."""
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


def reference(*parts):
    """Return a path in the reference folder beside the checkout. Call it inside a test."""
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        absent(f"../shared/{'/'.join(parts)}")
    return path


def scorer(name):
    """Import one of the reference folder's independent scorers."""
    spec = importlib.util.spec_from_file_location(name, reference("tools", f"{name}.py"))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def program(name):
    return shutil.which(name) or absent(name)
