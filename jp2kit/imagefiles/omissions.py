"""Keeps account of the samples that reading a file leaves out or alters, as a proof must know."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_noted: ContextVar[list[str] | None] = ContextVar("omissions", default=None)


def note_omission(clause: str) -> None:
    """Note what the picture that is being read lacks of its file. The caller gives any warning."""
    if (noted := _noted.get()) is not None and clause not in noted:
        noted.append(clause)


@contextmanager
def noting_omissions() -> Iterator[list[str]]:
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)
