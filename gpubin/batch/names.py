"""File names that were stored under one locale and are used under another, as by a shell and then a scheduled job."""

import os


def local(name: str) -> str:
    """The name as this process would list the file."""
    if name.isascii():
        return name
    try:
        return os.fsdecode(os.fsencode(name))
    except UnicodeEncodeError:
        return os.fsdecode(name.encode("utf-8", "surrogateescape"))


def legible(text: str) -> str:
    """With the letters restored that an ASCII locale lists as raw bytes."""
    return text if text.isascii() else text.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
