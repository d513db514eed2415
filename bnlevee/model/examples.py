"""The models that ship with the program."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from bnlevee.errors import InputError, suggest
from bnlevee.files import PathLike
from bnlevee.model.sources import includes
from bnlevee.model.sources.yaml_document import read_document
from bnlevee.outputs import replacing

_PACKAGE = Path(__file__).resolve().parents[1]


def _shipped() -> dict[str, Path]:
    # The wheel has them inside the package. A checkout has them beside it.
    folder = next(path for path in (_PACKAGE.parent / "models", _PACKAGE / "shipped") if _holds_ours(path))
    # One with tables has a folder of its own name.
    paths = [*folder.glob("*.yaml"), *(path for path in folder.glob("*/*.yaml") if path.stem == path.parent.name)]
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def _holds_ours(folder: Path) -> bool:
    return folder.is_dir() and (folder.parent == _PACKAGE or (folder.parent / "pyproject.toml").is_file())


def examples() -> dict[str, str]:
    """The name and the description of each shipped model."""
    return {
        name: read_document(path.read_text(encoding="utf-8"), path.name).data["description"]
        for name, path in _shipped().items()
    }


def library(name: str | None = None) -> dict[str, dict[str, Any]]:
    """The mechanisms that a model can `include`, or one of them: the `description`, `inputs`, `constants`, `nodes` and
    `failure` of each, with what it includes itself."""
    files = includes.library()
    if name is not None and name not in files:
        raise InputError(f"the library has no {name}; {suggest(name, files)}")
    return {key: includes.content(path) for key, path in files.items() if name in (None, key)}


def write_example(name: str, *, folder: PathLike = ".") -> Path:
    """Copy a shipped model to NAME.yaml in a folder, and give its path. One with tables gets a folder NAME there.

    A file that differs is never replaced."""
    shipped = _shipped()
    key = name.lower().removesuffix(".yaml").replace("-", "_")
    if key not in shipped:
        raise InputError(f"there is no example {name}; {suggest(key, shipped)}")
    source, place = shipped[key], Path(folder)
    sources = [source]
    if source.parent.name == key:
        sources, place = sorted(source.parent.iterdir()), place / key
    for each in sources:
        if (target := place / each.name).is_file() and target.read_bytes() != each.read_bytes():
            raise InputError(f"{target} exists and differs from the example; rename or remove it first")
    if len(sources) > 1:
        with suppress(OSError):  # Writing the first file then says what is wrong.
            place.mkdir(exist_ok=True)
    for each in sources:
        with replacing(place / each.name) as stream:
            stream.write(each.read_bytes())
    return place / source.name
