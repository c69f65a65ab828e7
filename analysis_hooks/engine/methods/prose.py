"""Small parts of sentences, and one text for listeners who were not all treated alike."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from analysis_hooks.figures.wording import listed

GAP = re.compile(r"(\[to add: [^\]]*\])")


def gap(what: str) -> str:
    """Stands for a fact that the dataset does not hold."""
    return f"[to add: {what}]"


def joined(items: Iterable[object], last: str = "and") -> str:
    *first, final = [str(item) for item in items if item != ""] or [""]
    return f"{', '.join(first)} {last} {final}" if first else final


def quoted(text: object) -> str:
    return f"“{' '.join(str(text).split())}”"


def span(values: Iterable[float], unit: str = "", digits: int = 1) -> str:
    """Such as "70 dBA" or "68.5 to 73 dBA"."""
    rounded = [round(value, digits) + 0.0 for value in values]
    ends = dict.fromkeys(f"{end:,.10g}".replace("-", "−") for end in (min(rounded), max(rounded)))
    return f"{' to '.join(ends)} {unit}".strip()


def merged(texts: Mapping[str, Sequence[str]]) -> str:
    """Everyone's statements, each once. One that holds for some only says for whom."""
    whose: dict[str, dict[str, None]] = defaultdict(dict)
    places: dict[str, int] = {}
    for name, statements in texts.items():
        for place, statement in enumerate(filter(None, statements)):
            whose[statement][name] = None
            places.setdefault(statement, place)
    parts = []
    for statement in sorted(whose, key=places.__getitem__):
        names = whose[statement]
        others = [name for name in texts if name not in names]
        who = listed(names, most=100)
        if len(names) > max(len(others), 3):
            who = f"all but {listed(others, most=100)}"
        parts.append(f"{statement.removesuffix('.')} ({who})." if others else statement)
    return " ".join(parts)
