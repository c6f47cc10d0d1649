"""Fuzz each parser with atheris. A crash, 10 s on one input, or 1 GB of memory is a failure."""

import argparse
import logging
import re
import subprocess
import sys
from pathlib import Path

import atheris

FOLDER = Path("build/fuzz")
_PACKAGES = {"stimcore": "shared", "stimboard": "firmware", "stimloop": "host"}
_LIMITS = ["-timeout=10", "-rss_limit_mb=1024", "-max_len=8192"]


def fuzz(name: str, seconds: int, modules: list[str]) -> None:
    """Never returns: libFuzzer ends the process."""
    with atheris.instrument_imports(include=list(_PACKAGES), exclude=_all_but(modules)):
        from fuzz.targets import TARGETS

        logging.disable(logging.WARNING)
        target, corpus = TARGETS[name], FOLDER / name
        corpus.mkdir(parents=True, exist_ok=True)
        for index, seed in enumerate(target.seeds()):
            (corpus / f"seed-{index}").write_bytes(seed)
            target.parse(seed)  # which imports, and so instruments, what is loaded on demand
    options = [f"-max_total_time={seconds}", f"-artifact_prefix={corpus}-", *_LIMITS]
    atheris.Setup([sys.argv[0], str(corpus), *options], target.parse)
    atheris.Fuzz()


def _all_but(modules: list[str]) -> list[str]:
    """atheris includes only whole packages, and excludes only single modules."""
    names = []
    for package, parent in _PACKAGES.items():
        for file in Path(parent, package).rglob("*.py"):
            name = ".".join(file.relative_to(parent).with_suffix("").parts)
            names.append(name.removesuffix(".__init__"))
    return [name for name in names if not name.startswith(tuple(modules))]


def main() -> int:
    parser = argparse.ArgumentParser(prog="fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="only these")
    parser.add_argument("--seconds", type=int, default=10, help="for each")
    parser.add_argument("--child", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        fuzz(arguments.targets[0], arguments.seconds, arguments.child)
    from fuzz.targets import TARGETS

    failed = False
    for name in arguments.targets or TARGETS:
        command = [sys.executable, "-m", "fuzz", name, f"--seconds={arguments.seconds}"]
        command += ["--child", *TARGETS[name].modules]
        child = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output = child.stdout.decode(errors="replace")
        if child.returncode == 0 and (done := re.search(r"Done (\d+) runs", output)):
            edges = re.findall(r"cov: (\d+)", output)[-1]
            print(f"{name}: {int(done[1]):,} inputs reached {edges} edges, no failure", flush=True)
        else:
            print(f"{name}: FAILED", *output.splitlines()[-30:], sep="\n")
            failed = True
    return failed


if __name__ == "__main__":
    sys.exit(main())
