"""How objects show themselves in Jupyter, and as data frames.

Jupyter asks an object for its own picture, but pictures are made far above it, in `views`. So the package registers
here what makes them.
"""

from collections.abc import Callable
from typing import Any

_DISPLAYS: dict[str, Callable[[Any], Any]] = {}


def register(form: str, display: Callable[[Any], Any]) -> None:
    _DISPLAYS[form] = display


def shown(form: str, thing: object) -> Any:
    return _DISPLAYS[form](thing)
