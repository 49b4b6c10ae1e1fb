"""Every refusal and warning. A message names the cause first and the way out second."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class FermidynError(Exception):
    """The base of every refusal."""


class InputError(FermidynError, ValueError):
    """The input does not describe a problem that fermidyn solves."""


class NotationError(InputError):
    """Text or a model file cannot be read, or can be read in more than one way."""


class NotHermitianError(InputError):
    """H differs from its adjoint."""


class TimeDependenceError(InputError):
    """H depends on time."""


class StartError(InputError):
    """The start is not a state of H's modes."""


class UnknownNameError(InputError, KeyError):
    """A mode or a parameter that the model does not have."""

    __str__ = Exception.__str__  # KeyError would print the message in quotes


class LimitError(FermidynError):
    """The job is past one of `fermidyn.limits`."""


class CutoffError(LimitError):
    """Bosons reach infinitely many kets, so there is no answer without a cutoff."""


class FermidynWarning(UserWarning):
    """The input was accepted, under a reading that deserves a look."""


def warn(message: str) -> None:
    """Issue a warning that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FermidynWarning, stacklevel=level)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The sentence " Did you mean …?" for the nearest known name, or nothing."""
    near = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {near[0]}?" if near else ""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names between commas, with the middle of a long list left out."""
    shown = [str(name) for name in names]
    return ", ".join(shown if len(shown) <= most else [*shown[: most - 2], "…", shown[-1]])
