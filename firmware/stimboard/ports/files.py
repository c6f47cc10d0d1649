"""For the ports of boards with a file system of their own."""


def read_whole(name: str) -> "bytes | None":
    try:
        with open(name, "rb") as file:
            return file.read()
    except OSError:
        return None
