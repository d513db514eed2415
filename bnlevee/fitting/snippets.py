"""Writing a fit as a piece of a model."""

import re
from collections.abc import Mapping
from typing import Any

import yaml

from bnlevee.model.checks.mistakes import RESERVED
from bnlevee.model.formulas.parser import as_name


def node_name(text: str) -> str:
    """A name that a formula can use."""
    name = as_name(re.sub(r"\s*[\[(].*", "", text) or text)
    return f"{name}_" if name.lower() in RESERVED else name


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


class Commented(dict[str, Any]):
    """A node that is written with a key on each line, and with comments after some."""

    def __init__(self, keys: Mapping[str, Any], **comments: str) -> None:
        super().__init__(keys)
        self.comments = comments


def piece(parts: Mapping[str, Any], indent: str = "") -> str:
    """YAML as a person would write it: the first two levels on lines of their own, and the rest in braces."""
    lines = []
    for key, value in parts.items():
        comment = getattr(parts, "comments", {}).get(key)
        if not indent and isinstance(value, list):
            lines += [f"{key}:", *(f"  - {_inline(each, '    ')}" for each in value)]
        elif not indent or isinstance(value, Commented):
            lines += [f"{indent}{_inline(key, indent)}:", piece(value, indent + "  ").rstrip()]
        else:
            line = f"{indent}{key}: {_inline(value, indent)}"
            lines.append(f"{line}  # {comment}" if comment else line)
    return "\n".join(lines) + "\n"


def _inline(value: Any, indent: str) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=95)
    return re.sub(r"\n +", f"\n{indent}  ", text.strip()[1:-1])
