"""Numbers and verdicts in plain words."""

import json
import math
import re
from collections.abc import Iterable, Mapping

from analysis_hooks.findings import ALPHA, Result

_METRICS = {"mse": "mean squared error", "roc_auc": "area under the ROC curve", "r": "correlation"}


def metric_name(metric: str) -> str:
    return _METRICS.get(metric, metric.replace("_", " "))


def is_share(metric: str) -> bool:
    return metric.endswith("accuracy")


def score_text(metric: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "n/a"
    if is_share(metric):
        return f"{100 * value:.1f} %"
    digits = 2 if abs(value) < 10 else 1
    return f"{value:.{digits}f}".replace("-", "−")


def p_text(p_value: float | None) -> str:
    if p_value is None or math.isnan(p_value):
        return "not tested"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{3 if p_value < 0.1 else 2}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], *, most: int = 8) -> str:
    every = list(names)
    return ", ".join(every[:most]) + f" and {len(every) - most} more" * (len(every) > most)


def counts_text(counts: Mapping[str, int]) -> str:
    """Trials by class; for the many values of a regression, only their range."""
    total, fewest, most = sum(counts.values()), min(counts.values()), max(counts.values())
    if len(counts) > 6:
        each = str(most) if fewest == most else f"{fewest} to {most}"
        return f"{total}, over {len(counts)} values with {each} each"
    return f"{total} ({'; '.join(f'{name}: {count}' for name, count in counts.items())})"


def option_text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def sentences(text: str) -> list[str]:
    return [s.removesuffix(".") + "." for s in re.split(r"(?<=\.)\s+(?=[A-Z])", text.strip()) if s]


def score_sentence(result: Result, target: str) -> str:
    """Whether EEG predicted `target` ("the chosen chord") better than the baseline does."""
    if result.beats_baseline:
        low, high = result.details.get("score_minus_baseline_interval") or (1, 1)
        doubt = ", though within the margin of error" * bool(low <= 0 <= high)
        verdict = f"EEG beat the baseline at predicting {target}{doubt}"
    elif result.p_value <= ALPHA:
        verdict = f"EEG beat chance, but not the baseline, at predicting {target}"
    else:
        verdict = f"EEG did not reliably beat the baseline at predicting {target}"
    return f"{verdict}: {score_clause(result)}."


def score_clause(result: Result) -> str:
    """Such as "accuracy 71.0 % (95 % interval ...) against 50.0 % for guessing; p = ..."."""
    metric = result.metric
    text = f"{metric_name(metric)} {score_text(metric, result.score)}"
    if result.low is not None and result.high is not None:
        low, high = score_text(metric, result.low), score_text(metric, result.high)
        text += f" (95 % interval {low} to {high})"
    baseline = score_text(metric, result.baseline)
    test = f"{p_text(result.p_value)} against shuffled labels"
    return f"{text} against {baseline} for {result.baseline_name}; {test}"
