"""Paired comparisons, counted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Judgements:
    """`wins[i, j]` counts the choices of `items[i]` over `items[j]`."""

    items: tuple[str, ...]
    wins: np.ndarray
    first_wins: np.ndarray | None = None  # those of the wins in which i was presented first
    nominal: bool = False  # made from proportions, with the true counts unknown

    def over(self, items: Sequence[str]) -> "Judgements":
        """The same judgements, laid out over more items, or fewer, or another order."""
        places = pd.Index(self.items).get_indexer(items)  # -1, the padding, for a new item

        def moved(counts: np.ndarray) -> np.ndarray:
            return np.pad(counts, (0, 1))[np.ix_(places, places)]

        first_wins = None if self.first_wins is None else moved(self.first_wins)
        return Judgements(tuple(items), moved(self.wins), first_wins, self.nominal)


def count_trials(trials: pd.DataFrame, items: Sequence[str], *, ordered: bool = True) -> Judgements:
    """Counts a table with the columns `first`, `second` and `chose_first`."""
    first, second = (pd.Index(items).get_indexer(trials[name]) for name in ("first", "second"))
    chose_first = trials["chose_first"].to_numpy(dtype=bool)
    first_wins, second_wins = np.zeros((2, len(items), len(items)))
    np.add.at(first_wins, (first, second), chose_first)
    np.add.at(second_wins, (second, first), ~chose_first)
    return Judgements(tuple(items), first_wins + second_wins, first_wins if ordered else None)


def align(listeners: Iterable[Judgements]) -> list[Judgements]:
    """Each listener's judgements over the items that any of them heard."""
    each = list(listeners)
    items = list(dict.fromkeys(item for listener in each for item in listener.items))
    return [listener.over(items) for listener in each]


def paired_trials(events: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
    """The answered pairs among BIDS events, as `count_trials` takes them, and what was left out."""
    if not {"trial", "trial_type", "stimulus", "position", "chosen"} <= set(events):
        return pd.DataFrame(columns=["first", "second", "chose_first"]), {}
    keys = [name for name in ("run", "trial") if name in events]

    def last(rows: pd.Series, column: str) -> pd.Series:
        return events[rows].drop_duplicates(keys, keep="last").set_index(keys)[column]

    sound = events["trial_type"] == "sound"
    columns = {
        name: last(sound & (events["position"] == position), "stimulus")
        for position, name in enumerate(("first", "second", "third"), start=1)
    }
    table = pd.DataFrame(columns | {"chosen": last(events["trial_type"] == "response", "chosen")})
    pairs = table[table["first"].notna() & table["second"].notna() & table["third"].isna()]
    chose_first = pairs["chosen"] == pairs["first"]
    answered = chose_first | (pairs["chosen"] == pairs["second"])
    same = pairs["first"] == pairs["second"]
    left_out = {
        "trials with no answer": int((~answered).sum()),
        "trials with the same item twice": int((answered & same).sum()),
    }
    trials = pairs.assign(chose_first=chose_first)[answered & ~same]
    return trials[["first", "second", "chose_first"]], {k: n for k, n in left_out.items() if n}
