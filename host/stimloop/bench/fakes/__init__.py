"""The modules that an ESP32 has and a laptop lacks. Each is a thin client of the virtual board.

They run on MicroPython too, where they must not allocate, and import one another by bare name.
`_bench` is their line to the board: `_bench.py` here is the pipe that MicroPython uses, and
stimloop.bench.runtimes supplies a direct one on CPython. On an Apollo3, the modules in `apollo3/`
take the place of their namesakes.
"""
