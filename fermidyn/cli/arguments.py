"""From the words of the command line to a model, values and times."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import sympy as sp

from fermidyn.algebra.scalars import plain_name
from fermidyn.base.errors import InputError
from fermidyn.base.limits import check_limit, limits
from fermidyn.notation import Model, decode, read_model, read_scalar

_MODEL_FILES = (".toml", ".tex", ".txt")


def _names_file(source: str) -> bool:
    """A model file goes by its suffix, so that a missing one is never read as a formula."""
    return source.lower().endswith(_MODEL_FILES) or (os.path.isfile(source) and bool(Path(source).suffix))


def model_from(
    source: str,
    start: str | None,
    values: dict[str, sp.Expr],
    lattice: str | None,
    bosons: Sequence[str],
    cutoff: int | None,
    means: Sequence[str],
    choose: int | None,
) -> Model:
    is_path = _names_file(source)
    if source == "-":
        source = decode(sys.stdin.buffer.read(4 * limits.characters + 4), "standard input")
    species = [name for names in bosons for name in names.replace(",", " ").split()]
    return read_model(
        source,
        is_path=is_path,
        start=start,
        values=values,
        lattice=lattice,
        bosons=species or None,
        cutoff=cutoff,
        means=means,
        choice=choose,
    )


def _assignment(text: str, option: str, example: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value or "=" in value:
        raise InputError(f"{option} takes one name and its value, as in {option} {example}; got {text}.")
    return name, value


def values_from(settings: Iterable[str]) -> dict[str, sp.Expr]:
    """--set λ=0.1, and --set λ=0.1,ω=1."""
    values: dict[str, sp.Expr] = {}
    spellings: dict[str, str] = {}
    for setting in (part for text in settings for part in re.split(r",(?=[^,=}]*(?:\{[^{}]*\}[^,=]*)?=)", text)):
        name, text = _assignment(setting, "--set", "λ=0.1")
        name, value = spellings.setdefault(plain_name(name), name), read_scalar(text)
        if values.setdefault(name, value) != value:
            raise InputError(f"{name} is given two values, by --set or --vary. Keep one.")
    return values


def modes_from(lists: Iterable[str]) -> list[str]:
    """--mode 1,2 names two modes, and --mode c_{1,2} names one."""
    names = [name.strip() for text in lists for name in re.split(r",(?![^{(]*[})])", text)]
    if not all(names):
        raise InputError("--mode takes modes between commas, as in --mode a1,a2; one of them is empty.")
    return names


def variation_from(text: str) -> tuple[str, list[sp.Expr]]:
    name, values = _assignment(text, "--vary", "λ=0.1,0.2,0.5")
    return name, [_real(value, "--vary") for value in values.split(",")]


def set_limits(settings: Iterable[str]) -> None:
    for setting in settings:
        name, text = _assignment(setting, "--limit", "kets=500000")
        if not (size := re.fullmatch(r"([0-9]{1,30})(?:e([0-9]{1,2}))?", re.sub("[_,]", "", text))):
            raise InputError(f"the limit {name} has to be a positive whole number, not {text}.")
        setattr(limits, name, int(size[1]) * 10 ** int(size[2] or 0))


def span_from(text: str) -> tuple[sp.Expr, sp.Expr]:
    """FROM:TO."""
    parts = text.split(":")
    if len(parts) != 2:
        raise InputError(f"--times takes FROM:TO, as in 0:20; got {text}. A plot chooses its own points.")
    first, last = (_real(part, "--times") for part in parts)
    if first >= last:
        raise InputError(f"--times {text} does not run forwards. Put the earlier time first.")
    return first, last


def times_from(text: str) -> list[sp.Expr]:
    """FROM:TO:COUNT, as exact numbers."""
    parts = text.split(":")
    if len(parts) != 3 or not re.fullmatch("0*[1-9][0-9]{0,30}", parts[2].strip()):
        raise InputError(f"--times takes FROM:TO:COUNT with a COUNT from 1 up, as in 0:10:101; got {text}.")
    first, last, count = _real(parts[0], "--times"), _real(parts[1], "--times"), int(parts[2])
    check_limit("times", count, f"the table has {count:,} times")
    if count == 1 and first != last:
        raise InputError(f"one time cannot span {parts[0]} to {parts[1]}. Write {parts[1]}:{parts[1]}:1 for one time.")
    step = (last - first) / max(count - 1, 1)
    return [first + k * step for k in range(count)]


def _real(text: str, option: str) -> sp.Expr:
    value = read_scalar(text) if text.strip() else sp.nan
    if not (value.is_number and value.is_real):
        raise InputError(f"{option} takes real numbers such as 0.5 or 2*pi; got {text.strip() or 'nothing'}.")
    return value
