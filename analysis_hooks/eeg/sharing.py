"""Lets the hooks of one batch share a cleaned recording."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

Value = TypeVar("Value")

_kept: ContextVar[dict[str, Any] | None] = ContextVar("kept", default=None)


@contextlib.contextmanager
def sharing() -> Iterator[None]:
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def shared(key: str, make: Callable[[], Value]) -> Value:
    """Only the last is kept, and only within `sharing`."""
    if (kept := _kept.get()) is None:
        return make()
    if key not in kept:
        kept.clear()
        kept[key] = make()
    return kept[key]
