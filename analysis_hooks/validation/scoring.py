"""Turns a cross-validated procedure into a score with its baseline, interval and p-value."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from analysis_hooks.findings import NoResult, Result
from analysis_hooks.validation.metrics import METRICS
from analysis_hooks.validation.permutation import ENOUGH_EXCEEDANCES, permutation_p, shuffles

_RESAMPLES = 1000


@dataclass(frozen=True, kw_only=True)
class Validation:
    """What is to be predicted and how it is judged; the same for each variant of a hook."""

    truth: np.ndarray
    metric: str
    baselines: Mapping[str, np.ndarray]  # name -> predictions made without EEG
    permutations: int
    units: np.ndarray | None = None  # trials that are shuffled and resampled as one
    within: np.ndarray | None = None  # strata, such as runs, that no label leaves
    seed: int = 0

    def evaluate(
        self,
        name: str,
        predict: Callable[[np.ndarray], np.ndarray],
        *,
        primary: bool = False,
        as_in_paper: bool = False,
        batched: bool = False,
    ) -> tuple[Result, np.ndarray]:
        """The result of `predict`, and its predictions for the true labels.

        `predict(labels)` runs the whole procedure, with all its fitting and picking, and gives
        each trial's held-out prediction. If `batched`, it is called once, with the true labels
        and every shuffle as rows, and the test does not stop early.
        """
        shuffled = shuffles(
            self.truth, self.permutations, units=self.units, within=self.within, seed=self.seed
        )
        runs: Iterator[tuple[np.ndarray, np.ndarray]]
        if batched:
            rows = np.array([self.truth, *shuffled])
            runs = zip(rows, predict(rows), strict=True)
            predicted = next(runs)[1]
        else:
            predicted = predict(self.truth)
            runs = ((labels, predict(labels)) for labels in shuffled)
        sign = -1 if self.metric == "mse" else 1
        score = self._score(self.truth, predicted)
        p_value, null = permutation_p(
            sign * score, (sign * self._score(*run) for run in runs), stop_early=not batched
        )
        baselines = {name: self._score(self.truth, guess) for name, guess in self.baselines.items()}
        hardest = max(baselines, key=lambda name: sign * baselines[name])
        (low, high), gain = self._intervals(score, predicted, self.baselines[hardest])
        result = Result(
            name=name,
            metric=self.metric,
            score=score,
            low=low,
            high=high,
            baseline=baselines[hardest],
            baseline_name=hardest,
            p_value=p_value,
            higher_is_better=sign > 0,
            primary=primary,
            as_in_paper=as_in_paper,
            counts=class_counts(self.truth),
            null=[sign * value for value in null],
            details={"baselines": baselines, "score_minus_baseline_interval": gain},
        )
        return result, predicted

    def methods(self, *, batched: bool = False) -> str:
        """The sentence for the report's methods paragraph."""
        count = f"{self.permutations} shuffles"
        if not batched:
            count = (
                f"up to {count} (stopping once {ENOUGH_EXCEEDANCES} had reached the score; "
                "Besag and Clifford, 1991)"
            )
        return (
            "Intervals come from a bootstrap of the held-out predictions, and p-values from "
            f"{count} of the labels, each put through the whole procedure."
        )

    def _score(self, labels: np.ndarray, predicted: np.ndarray) -> float:
        return float(METRICS[self.metric](labels, predicted, np.ones(len(labels))))

    def _intervals(
        self, score: float, predicted: np.ndarray, guess: np.ndarray
    ) -> tuple[list[float], list[float]]:
        """The 95 % intervals of the score, and of its difference from the baseline."""
        units = np.arange(len(self.truth)) if self.units is None else self.units
        names, unit_of = np.unique(units, return_inverse=True)
        even = np.full(len(names), 1 / len(names))
        draws = np.random.default_rng(self.seed).multinomial(len(names), even, _RESAMPLES)
        weights = draws.astype(float)[:, unit_of]
        metric = METRICS[self.metric]
        scores = metric(self.truth, predicted, weights)
        gains = scores - metric(self.truth, guess, weights)
        low, high = np.nanpercentile(scores, [2.5, 97.5])
        if self.metric != "mse":
            # A bootstrap of a perfect score has no width, however few the trials.
            least = stats.binomtest(round(score * len(names)), len(names))
            wilson = least.proportion_ci(method="wilson")
            low, high = min(low, wilson.low), max(high, wilson.high)
        return [float(low), float(high)], np.nanpercentile(gains, [2.5, 97.5]).tolist()


def class_counts(labels: np.ndarray) -> dict[str, int]:
    names, counts = np.unique(labels, return_counts=True)
    texts = [f"{name:g}" if isinstance(name, float) else str(name) for name in names]
    return dict(zip(texts, counts.tolist(), strict=True))


def require_classes(labels: np.ndarray, *, least: int, what: str = "trials") -> None:
    """Give the reason for no result unless there are two classes, each with `least` members."""
    counts = class_counts(labels)
    listed = ", ".join(f"{name}: {count}" for name, count in counts.items())
    if len(counts) < 2:
        raise NoResult(f"The usable {what} are all of one class ({listed or 'none are left'}).")
    if min(counts.values()) < least:
        raise NoResult(f"Too few usable {what} ({listed}); each class needs {least}.")
