"""Reads a table with a row for each trial, whichever program wrote it."""

import re
import unicodedata
from dataclasses import dataclass

import pandas as pd

from analysis_hooks.dataset import reasons_left_out
from analysis_hooks.figures.wording import listed
from analysis_hooks.scaling.judgements import paired_trials
from protocols.reading.tables import Table, fold
from stimuli_gen.refusal import Refusal

_NOUNS = ("", "item", "stimulus", "stim", "sound", "condition", "option", "player")
_PAIRS = [
    *((f"{noun} {a}", f"{noun} {b}") for a, b in ("ab", "12") for noun in _NOUNS),
    *(
        (f"{a} {noun}", f"{b} {noun}")
        for a, b in (("first", "second"), ("left", "right"))
        for noun in _NOUNS
    ),
]
_FIRST_CHOSEN = ("is_A_selected", "first_chosen", "chose_first", "a_chosen")
_CHOSEN = ("chosen", "choice", "winner", "preferred", "selected", "response", "answer")
_LISTENER = ("listener", "subject", "participant", "participant_id", "observer", "judge", "rater")
_SIDES = (("first", "second"), ("a", "b"), ("left", "right"), ("1", "2"))
_NO_ANSWER = ("", "none", "na", "n/a", "nan")


@dataclass(frozen=True)
class Columns:
    """The user's names for the columns; None to look for a usual one."""

    first: str | None = None
    second: str | None = None
    chosen: str | None = None
    listener: str | None = None
    keys: tuple[str, str] | None = None  # what `chosen` holds for the first and second item


@dataclass(frozen=True)
class Trials:
    rows: pd.DataFrame  # first, second, chose_first, listener
    ordered: bool  # whether `first` was presented first
    left_out: dict[str, int]
    notes: tuple[str, ...] = ()


def is_trial_table(table: Table) -> bool:
    usual = _usual_pair(table) and table.find(*_FIRST_CHOSEN, *_CHOSEN)
    square = len(table.cells) == len(table.columns) - 1
    if square and sorted(table.cells.iloc[:, 0]) == sorted(table.columns[1:]):
        return False  # a matrix whose items happen to have such names
    return table.has_header and bool(usual or table.find("loser") or _is_events(table))


def read_trials(table: Table, columns: Columns) -> Trials:
    if _is_events(table) and columns == Columns():
        return _read_events(table)
    first, second, chosen = _find_columns(table, columns)
    listener = table.column(columns.listener) if columns.listener else table.find(*_LISTENER)
    cells = table.cells
    rows = pd.DataFrame({"first": cells[first], "second": cells[second], "chosen": cells[chosen]})
    rows["listener"] = cells[listener] if listener else ""
    no_pair = (rows["first"] == "") & (rows["second"] == "")
    for name, column in ("first", first), ("second", second), ("listener", listener):
        if column and len(blank := rows.index[(rows[name] == "") & ~no_pair]):
            raise Refusal(f'{table.path}:{blank[0]}: "{column}" is blank. Fill it in.')
    named = (rows["chosen"] == rows["first"]) | (rows["chosen"] == rows["second"])
    no_answer = ~no_pair & ~named & rows["chosen"].str.lower().isin(_NO_ANSWER)
    same = ~no_pair & ~no_answer & (rows["first"] == rows["second"])
    left_out = {
        "rows with no pair": int(no_pair.sum()),
        "trials with no answer": int(no_answer.sum()),
        "trials with the same item twice": int(same.sum()),
    }
    rows = rows[~(no_pair | no_answer | same)]
    chose_first, notes = _read_answers(table, rows, chosen, columns.keys)
    notes += _lookalikes(pd.unique(rows[["first", "second"]].to_numpy().ravel()).tolist())
    left_out = {reason: count for reason, count in left_out.items() if count}
    return Trials(rows.assign(chose_first=chose_first), first != chosen, left_out, tuple(notes))


def _is_events(table: Table) -> bool:
    return {"trial_type", "trial", "stimulus", "position", "chosen"} <= set(table.columns)


def _read_events(table: Table) -> Trials:
    events = table.cells.assign(position=table.numbers(["position"])["position"])
    reasons = reasons_left_out(events)
    rows, left_out = paired_trials(events[reasons.isna()])
    left_out |= {str(k): int(n) for k, n in events["trial"].groupby(reasons).nunique().items()}
    return Trials(rows.assign(listener=""), True, left_out)


def _usual_pair(table: Table) -> tuple[str, str] | None:
    for names in _PAIRS:
        first, second = map(table.find, names)
        if first and second:
            return first, second
    return None


def _find_columns(table: Table, columns: Columns) -> tuple[str, str, str]:
    chosen = (
        table.column(columns.chosen) if columns.chosen else table.find(*_FIRST_CHOSEN, *_CHOSEN)
    )
    loser = table.find("loser")
    usual = _usual_pair(table) or ((chosen, loser) if loser else (None, None))
    first = table.column(columns.first) if columns.first else usual[0]
    second = table.column(columns.second) if columns.second else usual[1]
    if not (first and second and chosen):
        raise Refusal(
            f"{table.path}: this is neither a matrix (rows named as the columns are) nor a table "
            "of trials with the usual names. For trials, name the columns with --first, --second "
            f"and --chosen. The columns are: {listed(table.columns, most=30)}."
        )
    if first == second:
        raise Refusal(f'{table.path}: --first and --second are both "{first}". Name two columns.')
    return first, second, chosen


def _read_answers(
    table: Table, rows: pd.DataFrame, column: str, keys: tuple[str, str] | None
) -> tuple[pd.Series, list[str]]:
    """Whether each row's first item was chosen, and a note if codes had to be interpreted."""
    answers = rows["chosen"].map(_code)
    if keys:
        known = answers.isin([_code(key) for key in keys])
        if known.all():
            return answers == _code(keys[0]), []
        raise _unknown_answer(table, rows[~known], f'"{keys[0]}" nor "{keys[1]}"')
    if fold(column) in map(fold, _FIRST_CHOSEN):
        truth = {"true": "1", "yes": "1", "false": "0", "no": "0"}
        return _read_answers(table, rows.assign(chosen=answers.replace(truth)), column, ("1", "0"))
    for spell in str, _code:
        first, second, chosen = (rows[name].map(spell) for name in ("first", "second", "chosen"))
        if (known := (chosen == first) != (chosen == second)).all():
            return chosen == first, []
    items = set(first) | set(second)
    for one, other in _SIDES:
        # Where items bear these names too, only a table with no other answer holds sides.
        if set(answers) <= {one, other} and not (items <= {one, other}):
            note = f'In "{column}", {one} was read as the first item and {other} as the second.'
            return answers == one, [note]
    odd = rows[~known]
    raise _unknown_answer(table, odd, f'"{odd["first"].iloc[0]}" nor "{odd["second"].iloc[0]}"')


def _unknown_answer(table: Table, rows: pd.DataFrame, wanted: str) -> Refusal:
    return Refusal(
        f'{table.path}:{rows.index[0]}: the answer "{rows["chosen"].iloc[0]}" is neither {wanted}. '
        "Correct it, or say which answers mean the first and the second item, as in --keys f,j."
    )


def _code(answer: str) -> str:
    """PsychoPy writes a key as ['f'] when it keeps all keys; pandas writes 1 as 1.0."""
    code = unicodedata.normalize("NFKC", answer).strip("[]'\" ").casefold()
    return re.sub(r"^(\d+)([.,]0+)?(e\+0+)?$", r"\1", code)


def _lookalikes(items: list[str]) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for item in items:
        spellings.setdefault("".join(_code(item).split()), []).append(item)
    return [
        f"These look alike, but are spelt differently and were scaled apart: {listed(alike)}."
        for alike in spellings.values()
        if len(alike) > 1
    ]
