"""Scales the judgements in a file: all of them together, and each listener's."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from analysis_hooks.scaling.judgements import Judgements, count_trials
from analysis_hooks.scaling.matrices import is_matrix, read_matrix
from analysis_hooks.scaling.models import Model
from analysis_hooks.scaling.scale import Scale, scale_group, scale_judgements
from analysis_hooks.scaling.trial_tables import Columns, Trials, is_trial_table, read_trials
from protocols.reading.tables import read_table
from stimuli_gen.refusal import Refusal

_MOST_ITEMS = 500
_DRAWS_A_LISTENER = 200


@dataclass(frozen=True)
class FileScales:
    overall: Scale
    listeners: dict[str, Scale | str] = field(default_factory=dict)  # a scale, or why there is none
    left_out: dict[str, int] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        def with_notes(scale: Scale) -> dict[str, Any]:
            return scale.as_json() | {"notes": list(scale.notes)}

        listeners = [
            {"listener": name} | ({"reason": own} if isinstance(own, str) else with_notes(own))
            for name, own in self.listeners.items()
        ]
        extra = {"left_out": self.left_out, "listeners": listeners}
        return {"format": 1} | with_notes(self.overall) | extra


def scale_file(
    path: Path,
    model: Model = "thurstone",
    *,
    columns: Columns | None = None,
    judgements: int | None = None,
) -> FileScales:
    """Reads a matrix of counts or proportions, or a table of trials."""
    table, columns = read_table(path), columns or Columns()
    if table.cells.empty:
        raise Refusal(f"{path}: the table has a header but no rows.")
    source: Judgements | Trials
    if columns == Columns() and not is_trial_table(table) and is_matrix(table):
        source = read_matrix(table, judgements=judgements)
    elif judgements:
        raise Refusal(f"{path}: --judgements is for a matrix of proportions. Leave it out.")
    else:
        source = read_trials(table, columns)
    try:
        if isinstance(source, Trials):
            return _scale_trials(source, model)
        return FileScales(scale_judgements(source, model))
    except Refusal as refusal:
        raise Refusal(f"{path}: {refusal}") from None


def _scale_trials(trials: Trials, model: Model) -> FileScales:
    rows = trials.rows
    items = pd.unique(rows[["first", "second"]].to_numpy().ravel()).tolist()
    if len(items) > _MOST_ITEMS:
        raise Refusal(
            f"{len(items)} different items are more than {_MOST_ITEMS}. Check that --first and "
            "--second name the columns of the items."
        )
    each = {
        str(name): count_trials(own, items, ordered=trials.ordered)
        for name, own in rows.groupby("listener", sort=False)
    }
    if len(each) > 1:
        overall = scale_group(list(each.values()), model)
        listeners = {name: _scale_or_reason(own, model) for name, own in each.items()}
    else:
        overall = scale_judgements(count_trials(rows, items, ordered=trials.ordered), model)
        listeners = {}
    overall = replace(overall, notes=(*trials.notes, *overall.notes))
    return FileScales(overall, listeners, trials.left_out)


def _scale_or_reason(judgements: Judgements, model: Model) -> Scale | str:
    try:
        return scale_judgements(judgements, model, draws=_DRAWS_A_LISTENER)
    except Refusal as refusal:
        return str(refusal)
