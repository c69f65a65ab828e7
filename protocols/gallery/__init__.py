"""A short protocol for each of the field's paradigms, to try and to start from."""

from pathlib import Path


def gallery() -> dict[str, Path]:
    paths = sorted(Path(__file__).parent.glob("*.yaml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}
