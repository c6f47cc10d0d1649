import subprocess
import sys

from stimloop.cli import COMMANDS


def test_help_lists_every_command_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "stimloop", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    for functions in COMMANDS.values():
        for function in functions:
            assert f"\n  {function.__name__.replace('_', '-')} " in shown.stdout
    loaded = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "rich", "asyncio", "matplotlib"}
