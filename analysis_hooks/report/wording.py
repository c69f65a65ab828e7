"""Numbers and verdicts in plain words."""

from analysis_hooks.hook import ALPHA, Result

_METRICS = {"mse": "mean squared error", "roc_auc": "area under the ROC curve", "r": "correlation"}


def metric_name(metric: str) -> str:
    return _METRICS.get(metric, metric.replace("_", " "))


def is_share(metric: str) -> bool:
    return metric.endswith("accuracy")


def score_text(metric: str, value: float) -> str:
    if is_share(metric):
        return f"{100 * value:.1f} %"
    digits = 2 if abs(value) < 10 else 1
    return f"{value:.{digits}f}".replace("-", "−")


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{3 if p_value < 0.1 else 2}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def score_sentence(result: Result, target: str) -> str:
    """Whether EEG predicted `target` ("the chosen chord") better than the baseline does."""
    if result.beats_baseline:
        verdict = f"EEG predicted {target} better than the baseline"
    elif result.p_value <= ALPHA:
        verdict = f"EEG predicted {target} better than chance, but did not beat the baseline"
    else:
        verdict = f"EEG did not reliably beat the baseline at predicting {target}"
    return f"{verdict}: {score_clause(result)}."


def score_clause(result: Result) -> str:
    """Such as "accuracy 71.0 % (95 % interval ...) against 50.0 % for guessing, p = 0.002"."""
    metric = result.metric
    text = f"{metric_name(metric)} {score_text(metric, result.score)}"
    if result.low is not None and result.high is not None:
        low, high = score_text(metric, result.low), score_text(metric, result.high)
        text += f" (95 % interval {low} to {high})"
    baseline = score_text(metric, result.baseline)
    return f"{text} against {baseline} for {result.baseline_name}, {p_text(result.p_value)}"
