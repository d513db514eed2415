"""How objects show themselves in Jupyter.

Jupyter asks an object for its own picture, but pictures are made far above it, in `views`. So the package registers
here what makes them.
"""

from collections.abc import Callable
from typing import Any

_DISPLAYS: dict[str, Callable[[Any], str | None]] = {}


def register(form: str, display: Callable[[Any], str | None]) -> None:
    _DISPLAYS[form] = display


def shown(form: str, thing: object) -> str | None:
    return _DISPLAYS[form](thing)
