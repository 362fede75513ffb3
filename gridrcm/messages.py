"""Notes, warnings and progress, passed from any floor to whoever runs the study."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

ProgressListener = Callable[[str, float], None]
logger = logging.getLogger("gridrcm")


@dataclass(frozen=True)
class Assumption:
    """A default that a result rests on. `components` counts those that use it, and is None for the whole case."""

    name: str
    value: float | str
    components: int | None = None


@dataclass
class Messages:
    """Notes say how the input was taken; warnings say why to doubt the answer."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    is_muted: bool = False


_messages: ContextVar[Messages | None] = ContextVar("messages", default=None)
_listener: ContextVar[ProgressListener | None] = ContextVar("listener", default=None)


@contextmanager
def collect(*, is_muted: bool = False) -> Iterator[Messages]:
    """Gather what is said inside the block. Unless it `is_muted`, warnings are logged too."""
    messages = Messages(is_muted=is_muted)
    token = _messages.set(messages)
    try:
        yield messages
    finally:
        _messages.reset(token)


def note(text: str) -> None:
    messages = _messages.get()
    if messages is None:
        logger.info("%s", text)
    elif text not in messages.notes:
        messages.notes.append(text)


def assume(name: str, value: float | str, components: int | None = None) -> None:
    """Record a default that stands in for something the input left out. One that no component uses is dropped."""
    messages = _messages.get()
    assumption = Assumption(name, value, None if components is None else int(components))
    if messages is not None and components != 0 and assumption not in messages.assumptions:
        messages.assumptions.append(assumption)


def warn(text: str) -> None:
    messages = _messages.get()
    if messages is not None:
        if text in messages.warnings:
            return
        messages.warnings.append(text)
        if messages.is_muted:
            return
    logger.warning("%s", text)


@contextmanager
def watch_progress(listener: ProgressListener) -> Iterator[None]:
    """Call `listener(stage, fraction done)` as long work advances inside the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def progress(stage: str, fraction: float) -> None:
    if listener := _listener.get():
        listener(stage, min(fraction, 1.0))
