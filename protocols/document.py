"""Checks a YAML file against a model, and words every fault with its line."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from protocols import yaml_tree
from protocols.text import read_text
from protocols.units import Unknown, did_you_mean, nearest
from stimuli_gen.refusal import Refusal

FORMAT = 1
MAX_BYTES = 256_000
_MAX_FAULTS = 30

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]

_EXPECTED = {
    "bool": "true or false",
    "dict": 'options, each as "name: value"',
    "model": 'options, each as "name: value"',
    "float": "a number, without a unit",
    "int": "a whole number",
    "list": "a list, as in [a, b]",
    "tuple": "a list, as in [a, b]",
    "string": 'text. If it is text, put it in "quotes"',
    "path": "the name of a file",
}


@dataclass(frozen=True)
class Fault:
    place: Place  # the keys that lead to it
    message: str


class Faulty(ValueError):
    """Raised by a model's validator to blame one of its options, whose line is then shown."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


@contextmanager
def blaming(*place: str | int) -> Iterator[None]:
    """Lays a ValueError in the block at the door of that option."""
    try:
        yield
    except ValueError as error:
        raise Faulty(str(error), *place) from None


def load_document(path: Path | str, model: type[Model]) -> Model:
    """The file as a `model`, or a refusal that lists all its faults."""
    document = Document.read(path)
    checked = document.validate(model, document.data)
    document.refuse_faults()
    assert checked is not None
    return checked


def validate_options(model: type[Model], data: Any, source: str) -> Model:
    """Checks values as strictly as those of a file. `source` says where they came from."""
    try:
        return model.model_validate(data, context={"folder": Path()})
    except ValidationError as error:
        lines = (f"{source}: {_sentence(fault.place, fault)}" for fault in faults_of(error))
        raise Refusal("\n".join(lines)) from None


class Document:
    """A parsed file, which gathers faults until they are refused together."""

    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.faults: list[Fault] = []
        self._root = yaml_tree.parse(text, str(path))
        self.data = self._root.value
        if not isinstance(self.data, dict):
            raise Refusal(f'{path}:1: expected lines of "name: value", starting with "format: 1".')
        written = self.data.get("format")
        if isinstance(written, int | float) and written > FORMAT:
            raise Refusal(
                f"{self.where(('format',))}: format {written} is newer than this tonebooth, "
                f"which reads format {FORMAT}. Update tonebooth."
            )

    @classmethod
    def read(cls, path: Path | str) -> "Document":
        return cls(read_text(path, max_bytes=MAX_BYTES), Path(path))

    @property
    def context(self) -> dict[str, Any]:
        return {"folder": self.path.parent}

    def validate(self, model: type[Model], data: Any, place: Place = ()) -> Model | None:
        """`data`, found at `place`, as a model; or None, with its faults noted."""
        with self.noting(place):
            return model.model_validate(data, context=self.context)
        return None

    @contextmanager
    def noting(self, place: Place) -> Iterator[None]:
        """Notes a ValueError as a fault at `place`, and goes on after the block."""
        try:
            yield
        except ValueError as error:
            self.faults += [Fault(place + f.place, f.message) for f in faults_of(error)]

    def where(self, place: Place) -> str:
        return f"{self.path}:{self._find(place)[0]}"

    def refuse_faults(self) -> None:
        found = [(self._find(fault.place), fault) for fault in dict.fromkeys(self.faults)]
        found.sort(key=lambda item: item[0][0])
        lines = list(
            dict.fromkeys(
                f"{self.path}:{line}: {_sentence(place, fault)}" for (line, place), fault in found
            )
        )
        if len(lines) > _MAX_FAULTS:
            lines[_MAX_FAULTS:] = [f"... and {len(lines) - _MAX_FAULTS} more."]
        if lines:
            raise Refusal("\n".join(lines))

    def _find(self, place: Place) -> tuple[int, Place]:
        """The line of a place, and those of its keys that the file really has."""
        node, keys = self._root, []
        for key in place:
            if key in node.children:
                node = node.children[key]
                keys.append(key)
        return node.line, tuple(keys)


def _sentence(place: Place, fault: Fault) -> str:
    name = next((key for key in reversed(place) if isinstance(key, str)), "")
    if not name or fault.message.startswith((f'"{name}" is not an option', "the option ")):
        return fault.message
    joins = fault.message.startswith(('"', "needs ", "has ", "is ", "can't ", "belongs ", "would "))
    return f"{name}{'' if joins else ':'} {fault.message}"


def faults_of(error: ValueError) -> list[Fault]:
    if not isinstance(error, ValidationError):
        return [Fault(getattr(error, "place", ()), str(error))]
    details = error.errors()
    misspelt = {
        (*detail["loc"][:-1], nearest(detail["loc"][-1], detail["input"].known))
        for detail in details
        if isinstance(detail["input"], Unknown)
    }
    parents = {d["loc"][:end] for d in details for end in range(len(d["loc"]))}
    return [
        fault
        for detail in details
        if not (detail["type"] == "missing" and detail["loc"] in misspelt)
        and not (detail["type"] == "too_short" and detail["loc"] in parents)
        for fault in _worded(detail)
    ]


def _worded(detail: ErrorDetails) -> Iterable[Fault]:
    place, kind, value = detail["loc"], detail["type"], detail["input"]
    context = detail.get("ctx", {})
    if isinstance(cause := context.get("error"), ValueError):
        return [Fault(place + fault.place, fault.message) for fault in faults_of(cause)]
    if kind == "missing" and isinstance(place[-1], str):
        return [Fault(place[:-1], f'the option "{place[-1]}" is missing. Add it.')]
    if kind == "extra_forbidden":
        advice = did_you_mean(place[-1], getattr(value, "known", ()))
        return [Fault(place, f'"{place[-1]}" is not an option here. {advice}'.strip())]
    shown = "" if isinstance(value, dict | list | tuple) else f'"{str(value)[:60]}" '
    if value is None:
        message = "has no value. Give one, or remove the line."
    elif kind == "missing":
        message = "needs more values."
    elif kind in ("literal_error", "enum"):
        known = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
        message = f"{shown}is not known. {did_you_mean(value, known)}"
    elif kind in ("too_short", "too_long"):
        bound = "least" if kind == "too_short" else "most"
        count = context.get("min_length", context.get("max_length"))
        message = f"needs at {bound} {count} {'value' if count == 1 else 'values'}."
    elif kind.endswith(("_type", "_parsing", "_from_float")) and (
        expected := _EXPECTED.get(kind.split("_")[0])
    ):
        message = f"{shown}should be {expected}." if shown else f"needs {expected}."
    else:
        message = shown + re.sub(r"^(Input|String|Value) ", "", detail["msg"]) + "."
    return [Fault(place, message)]
