"""Quantities as a protocol or a rig file writes them, and the base of every group of options.

In a file each quantity needs its unit. From Python a plain number is taken in base units.
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ValidationInfo,
    model_validator,
)
from pydantic_core import core_schema

from stimuli_gen.pitch import note_number, pitch_hz

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?")
# Each spelling, in lower case and without spaces: its base unit, and the factor to get there.
_UNITS: dict[str, tuple[str, float]] = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), ("s", 1)),
    **dict.fromkeys(("ms", "msec"), ("s", 1e-3)),
    **dict.fromkeys(("μs", "us"), ("s", 1e-6)),
    "min": ("s", 60),
    "hz": ("Hz", 1),
    "khz": ("Hz", 1e3),
    "db": ("dB", 1),
    "dbspl": ("dB SPL", 1),
    "dba": ("dBA", 1),
    "dbfs": ("dBFS", 1),
    "dbspl/hz": ("dB SPL/Hz", 1),
    "dbpespl": ("dB peSPL", 1),
    "dbhl": ("dB HL", 1),
    "dbsl": ("dB SL", 1),
    **dict.fromkeys(("phon", "phons"), ("phon", 1)),
    **dict.fromkeys(("lufs", "lkfs"), ("LUFS", 1)),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), ("deg", 1)),
    **dict.fromkeys(("semitone", "semitones", "st"), ("semitones", 1)),
    **dict.fromkeys(("cent", "cents"), ("semitones", 0.01)),
    **dict.fromkeys(("octave", "octaves", "oct"), ("semitones", 12)),
    "%": ("%", 1),
    "bpm": ("bpm", 1),
}
_NAMED_KEYS = (
    *("space", "return", "tab", "backspace", "left", "right", "up", "down", "home", "end"),
    *("pageup", "pagedown", "insert", "delete", "comma", "period", "slash", "semicolon"),
    *("apostrophe", "minus", "equal", "bracketleft", "bracketright", "backslash"),
    *("lshift", "rshift", "lctrl", "rctrl"),
    *(f"num_{digit}" for digit in range(10)),
    *(f"f{number}" for number in (1, 3, 5, 6, 7, 9, 10, 11, 12)),
)


def quantity(written: object) -> tuple[float, str]:
    """A number in base units, and that unit: "200 ms" is (0.2, "s") and "A4" is (440, "Hz")."""
    text = unicodedata.normalize("NFKC", str(written)).strip().replace("−", "-").replace("–", "-")
    if (number := note_number(text)) is not None:
        return pitch_hz(number), "Hz"
    if not (match := _QUANTITY.fullmatch(text)):
        raise ValueError(f'"{written}" is not a number with a unit.')
    digits, unit = match[1], match[2] or ""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f'"{written}" could mean {digits.replace(",", "")} or {digits.replace(",", ".")}.'
        )
    spelling = re.sub(r"[\s()]", "", unit).lower()
    if unit and spelling not in _UNITS:
        raise ValueError(f'"{written}" has the unknown unit "{unit}".')
    base, factor = _UNITS.get(spelling, ("", 1))
    value = float(f"{float(digits.replace(',', '.')) * factor:.15g}")
    if not math.isfinite(value):
        raise ValueError(f'"{written}" is too large.')
    return value, base


def spell(value: float, unit: str) -> str:
    """The reverse of `quantity`, to six figures: (0.2, "s") is "200 ms"."""
    if unit == "s" and abs(value) < 1:
        value, unit = value * 1000, "ms"
    return f"{value:g} {unit}".strip()


def did_you_mean(written: object, known: Collection[str]) -> str:
    """A sentence that offers the nearest of the known words, or else all of them."""
    if near := nearest(written, known):
        return f'Did you mean "{near}"?'
    return f"Choose from: {', '.join(known)}." if known else ""


def nearest(written: object, known: Collection[str]) -> str | None:
    spellings = {word.lower(): word for word in known}
    near = difflib.get_close_matches(str(written).lower(), spellings, n=1, cutoff=0.7)
    return spellings[near[0]] if near else None


@dataclass(frozen=True)
class Level:
    """A sound level in one of `units`."""

    units: ClassVar[tuple[str, ...]] = ("dB SPL", "dBA", "dBFS")

    db: float
    unit: str

    def __str__(self) -> str:
        return spell(self.db, self.unit)

    @classmethod
    def parse(cls, written: object) -> "Level":
        if isinstance(written, Level):
            return written
        level = cls(*measure(written, cls.units, '"73 dB SPL", "73 dBA" or "-20 dBFS"'))
        if abs(level.db) > 200:
            raise ValueError(f'"{written}" is out of range. Stay between -200 and 200 dB.')
        return level

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.to_string_ser_schema()
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"type": "string", "x-kind": "level"}


@dataclass(frozen=True)
class Unit:
    """Annotates a float that is written with a unit."""

    base: str
    kind: str  # what the reference calls it
    examples: str

    def parse(self, written: object, info: ValidationInfo) -> object:
        from_python = info.context is None and isinstance(written, int | float)
        return written if from_python else measure(written, (self.base,), self.examples)[0]

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.with_info_before_validator_function(self.parse, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"type": "string", "x-kind": self.kind, "x-unit": self.base}


def measure(written: object, units: tuple[str, ...], examples: str) -> tuple[float, str]:
    if written is None or isinstance(written, list | Mapping):
        raise ValueError(f"needs one value. Write {examples}.")
    try:
        value, unit = quantity(written)
    except ValueError as error:
        raise ValueError(f"{error} Write {examples}.") from None
    if unit not in units:
        fault = "has the wrong unit" if unit else "has no unit"
        raise ValueError(f'"{written}" {fault}. Write {examples}.')
    return value, unit


def _key(written: object) -> str:
    key = str(written).strip().lower()
    key = {"enter": "return", "spacebar": "space"}.get(key, key)
    if key in ("escape", "esc"):
        raise ValueError(f'"{written}" stops the session. Choose another key.')
    if key in ("f2", "f4", "f8"):
        raise ValueError(f'"{written}" is one of the operator\'s keys. Choose another.')
    if not re.fullmatch(r"[a-z0-9]", key) and key not in _NAMED_KEYS:
        advice = did_you_mean(key, _NAMED_KEYS)
        raise ValueError(f'"{written}" is not a letter, a digit or the name of a key. {advice}')
    return key


def _existing(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    found = folder / Path(str(path).replace("\\", "/")).expanduser()
    try:
        found.stat()
    except OSError:
        near = nearest(found.name, [other.name for other in found.parent.glob("*")])
        advice = f'Did you mean "{near}"?' if near else f"Paths start at {folder.resolve()}."
        raise ValueError(f'"{path}" was not found. {advice}') from None
    return found


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class _OneOrMore:
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        several = handler(schema)
        return {"anyOf": [several["items"], several]}


Item = TypeVar("Item")
Several = Annotated[tuple[Item, ...], BeforeValidator(_listed), _OneOrMore()]  # [a, b], or just a
Seconds = Annotated[float, Unit("s", "time", '"200 ms" or "1.5 s"')]
Hertz = Annotated[float, Unit("Hz", "frequency", '"440 Hz", "2 kHz" or a note such as "A4"')]
Decibels = Annotated[float, Unit("dB", "decibels", '"6 dB" or "-3 dB"')]
Semitones = Annotated[float, Unit("semitones", "interval", '"4 semitones" or "1 octave"')]
Percent = Annotated[float, Unit("%", "percentage", '"50 %"')]
Degrees = Annotated[float, Unit("deg", "angle", '"90 deg"')]
Key = Annotated[str, BeforeValidator(_key)]
File = Annotated[Path, AfterValidator(_existing)]  # found from the folder of the document


@dataclass(frozen=True)
class Unknown:
    """Takes the place of an unknown option's value, so that its error can offer the known ones."""

    known: tuple[str, ...]


class Options(BaseModel):
    """A frozen group of options that refuses unknown ones. A field's docstring describes it."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown(cls, data: Any, info: ValidationInfo) -> Any:
        in_file = info.context is not None and isinstance(data, dict)
        return mark_unknown(data, cls) if in_file else data

    def option_of(self, base: type["Options"], name: str) -> Any:
        """The option `name` of `base`; or None, if a plugin has its own option of that name."""
        declared, own = base.model_fields.get(name), type(self).model_fields.get(name)
        same = declared and own and declared.description == own.description
        return getattr(self, name) if same else None


def mark_unknown(data: dict, model: type[BaseModel], also: Iterable[str] = ()) -> dict:
    if model.model_config.get("extra") != "forbid":
        return data
    known = tuple(field.alias or name for name, field in model.model_fields.items())
    return data | {
        key: Unknown(tuple(name for name in (*known, *also) if name != key))
        for key, value in data.items()
        if key not in known and not isinstance(value, Unknown)
    }
