"""Puts every stored result into one page that needs no other file."""

import base64
import csv
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from analysis_hooks.engine.derivatives import Derivatives, Record
from analysis_hooks.engine.saving import save
from analysis_hooks.figures import wording

_MOST_ROWS = 25  # a longer table is only named
_COHORTS = ("real", "pilot", "simulated", "simulated pilot")


def write_report(derivatives: Derivatives, records: Sequence[Record], *, dataset: Path) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        name=_dataset_name(dataset),
        sections=_sections(records),
        software=_software(records),
        image=partial(_image, derivatives),
        table=partial(_table, derivatives),
        words=wording,
    )
    save(derivatives.folder / "report.html", page)
    return derivatives.folder / "report.html"


def _sections(records: Sequence[Record]) -> list[dict[str, Any]]:
    def place(record: Record) -> tuple[int, str, str]:
        return _COHORTS.index(record["cohort"]), record["task"], record["desc"]

    sections = []
    for _, grouped in itertools.groupby(sorted(records, key=place), place):
        same = list(grouped)
        listeners = [record for record in same if "group" not in record]
        done = [record for record in listeners if record["status"] == "done"]
        group = next((record for record in same if "group" in record), None)
        has_group = group is not None and group["status"] == "done"
        sections.append(
            {key: same[0][key] for key in ("hook", "title", "task", "cohort")}
            | {
                "id": "-".join(map(str, place(same[0]))),
                "group": group,
                "listeners": listeners,
                "done": len(done),
                "lead": group if has_group else (done or same)[0],
                "methods": _methods(done, group),
                "mixed": any(record["options"] != same[0]["options"] for record in same),
                "predictive": any(record.get("results") for record in same),
            }
        )
    # What people answered comes before what their EEG predicts.
    return sorted(sections, key=lambda s: (_COHORTS.index(s["cohort"]), s["task"], s["predictive"]))


def _methods(listeners: Sequence[Record], group: Record | None) -> str:
    """The listeners' sentences, each once; one that holds for some only says for whom."""
    whose = defaultdict(list)
    places: dict[str, int] = {}
    for record in listeners:
        for place, sentence in enumerate(wording.sentences(record["methods"])):
            whose[sentence].append(f"sub-{record['subject']}")
            places.setdefault(sentence, place)
    parts = [
        sentence if len(names) >= len(listeners) else f"{sentence[:-1]} ({wording.listed(names)})."
        for sentence, names in sorted(whose.items(), key=lambda item: places[item[0]])
    ]
    own = wording.sentences((group or {}).get("methods", ""))
    return " ".join(parts + [sentence for sentence in own if sentence not in whose])


def _software(records: Sequence[Record]) -> str:
    used = defaultdict(set)
    for record in records:
        for name, version in record.get("versions", {}).items():
            used[name].add(version)
    return ", ".join(f"{name} {' and '.join(sorted(each))}" for name, each in used.items())


def _dataset_name(dataset: Path) -> str:
    try:
        return str(json.loads((dataset / "dataset_description.json").read_bytes())["Name"])
    except (ValueError, KeyError, TypeError):
        return dataset.name


def _image(derivatives: Derivatives, record: Record, name: str) -> str:
    path = derivatives.file(record, name)
    data = path.read_bytes() if path.is_file() else b""
    return "data:image/svg+xml;base64," + base64.b64encode(data).decode()


def _table(derivatives: Derivatives, record: Record, name: str) -> list[list[str]]:
    """The header and rows of a short table; nothing for a long one."""
    path = derivatives.file(record, name)
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        rows = list(itertools.islice(csv.reader(file, delimiter="\t"), _MOST_ROWS + 2))
    return [list(map(_rounded, row)) for row in rows] if len(rows) <= _MOST_ROWS + 1 else []


def _rounded(cell: str) -> str:
    try:
        number = float(cell)
    except ValueError:
        return cell.removeprefix("'")
    if len(cell) < 8 or not math.isfinite(number) or number.is_integer():
        return cell
    return f"{number:.3g}" if abs(number) < 100 else f"{number:.1f}"
