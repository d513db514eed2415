"""The text below each key in these classes is its description in the JSON Schema.

Pydantic can read those too, but would do so at every start, which takes a tenth of a second.
"""

import ast
import inspect
import itertools
import sys
from functools import cache
from typing import Any

from pydantic import BaseModel


def add_descriptions(kind: type[BaseModel], properties: dict[str, Any]) -> None:
    for name, field in kind.model_fields.items():
        owners = (each for each in kind.__mro__ if name in vars(each).get("__annotations__", {}))
        owner, key = next(owners, kind), field.alias or name
        if key in properties and (text := _written_in(owner.__module__).get((owner.__name__, name))):
            properties[key]["description"] = text


@cache
def _written_in(module: str) -> dict[tuple[str, str], str]:
    """By class and key."""
    found = {}
    parts = ast.parse(inspect.getsource(sys.modules[module])).body if module.startswith("bnlevee.") else []
    for kind in (each for each in parts if isinstance(each, ast.ClassDef)):
        for pair in itertools.pairwise(kind.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[kind.name, name] = inspect.cleandoc(text)
    return found
