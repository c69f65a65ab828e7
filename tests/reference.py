"""Writes the docs' option tables from the models: `python -m tests.reference`."""

import inspect
from pathlib import Path

from experiments.rig import audio, eeg, ports, rig
from experiments.rig.calibration import CalibrationSection
from experiments.rig.facts import Facts
from protocols.design import Design, Questioning
from protocols.expansion import Entry
from protocols.pitched import FrequencyModulation, Pitched
from protocols.plugins import lookup, names
from protocols.protocol import Outline
from protocols.questions import Rating
from protocols.ranges import Range
from protocols.schema import options_schema
from protocols.sounds.mix import Part
from protocols.source import AmplitudeModulation, Envelope, Source

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- The rest is written by: python -m tests.reference -->\n"
_TYPES = {
    "string": "text",
    "integer": "whole number",
    "boolean": "`true`, `false`",
    "object": "options",
}


def _kind(schema):
    if "anyOf" in schema:
        kinds = [_kind(one) for one in schema["anyOf"] if one.get("type") != "null"]
        return f"{kinds[0]}, or a list" if len(kinds) > 1 else kinds[0]
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return f"{len(schema['prefixItems'])} × {_kind(schema['prefixItems'][0])}"
    if "items" in schema:
        return f"list of {_kind(schema['items'])}"
    kind = schema.get("type", "anything")
    return schema.get("x-kind") or schema.get("format") or _TYPES.get(kind, kind)


def _default(value):
    if isinstance(value, list):
        value = [item for item in value if item not in ("", {})]
        value = value[0] if len(value) == 1 else value and f"[{', '.join(map(str, value))}]"
    if value in (None, "", [], {}):
        return ""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return "English text" if "\n" in text else f"`{text}`"


def options_table(model, without=()):
    schema, rows = (
        options_schema(model),
        ["| Option | Value | Default | Meaning |", "| --- " * 4 + "|"],
    )
    for name, option in schema["properties"].items():
        if name not in without:
            needed = name in schema.get("required", [])
            default = "required" if needed else _default(option.get("default"))
            meaning = " ".join(option["description"].split())
            rows.append(f"| `{name}` | {_kind(option)} | {default} | {meaning} |")
    return "\n".join(rows) if rows[2:] else ""


def _section(title, model, base=None, level="###", text=None):
    inherited = base.model_fields if base else {"source": None}
    same = [
        name
        for name, field in inherited.items()
        if field is None or field.default == model.model_fields[name].default
    ]
    parts = [f"{level} {title}", text or inspect.getdoc(model), options_table(model, same)]
    return "\n\n".join(filter(None, parts))


def _family(kind, common, shared):
    for name in names(kind):
        model = lookup(kind, name)
        base = shared if issubclass(model, shared) else common
        yield _section(f"`{name}`", model, base)


def _protocol():
    return [
        _section("Top level", Outline, level="##"),
        _section("Stimuli", Entry, level="##"),
        _section("Range", Range),
        _section("Sounds", Source, level="##", text="Every sound takes these."),
        _section("`envelope`", Envelope),
        _section("`am`", AmplitudeModulation),
        _section("Tones and chords", Pitched, Source, text="Both take these too."),
        _section("`fm`", FrequencyModulation),
        *_family("sound", Source, Pitched),
        _section("A part of a `mix`", Part),
        _section("Designs", Design, level="##", text="Every design takes these."),
        _section(
            "Designs with a question",
            Questioning,
            Design,
            text="`paired_comparison`, `single` and `staircase` take these too.",
        ),
        *_family("design", Design, Questioning),
        _section("`rating`", Rating),
    ]


def _rig():
    keys = {
        "audio": audio.Audio,
        "calibration": CalibrationSection,
        "safety": rig.Safety,
        "display": rig.Display,
        "eeg": eeg.Eeg,
        "buttons": ports.Buttons,
        "buttons.serial": ports.ButtonBox,
        "triggers": ports.Triggers,
        "triggers.serial": ports.SerialPort,
        "lsl": rig.Lsl,
        "bids": Facts,
    }
    top = options_table(rig.Rig, without=keys)
    return [top, *(f"### `{key}`\n\n{options_table(model)}" for key, model in keys.items())]


def pages():
    """Each page's path, and the text that it should have."""
    for name, sections in {"protocol-reference.md": _protocol, "rig.md": _rig}.items():
        head = (DOCS / name).read_text(encoding="utf-8").partition(MARK)[0]
        yield DOCS / name, head + MARK + "\n" + "\n\n".join(sections()) + "\n"


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, encoding="utf-8")
