from textwrap import dedent

import pytest

import bnlevee


@pytest.fixture
def saved(tmp_path):
    """Loads a model from its text, beside files whose names have _ for the point."""

    def saved(text, **files):
        for name, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            (tmp_path / ".".join(name.rsplit("_", 1))).write_bytes(data)
        (tmp_path / "m.yaml").write_text("bnlevee: 1\n" + dedent(text), encoding="utf-8")
        return bnlevee.load(tmp_path / "m.yaml")

    return saved
