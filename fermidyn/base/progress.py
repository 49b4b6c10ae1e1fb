"""Long loops report their steps here; the command line listens and draws them."""

from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# Called with the stage's name, the steps done and the steps in all.
listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


def steps(items: Collection[T], stage: str) -> Iterator[T]:
    """Iterate, and tell the listener how far the stage is."""
    tell = listener.get()
    for done, item in enumerate(items):
        if tell:
            tell(stage, done, len(items))
        yield item
    if tell:
        tell(stage, len(items), len(items))
