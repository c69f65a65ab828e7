"""Listeners' predictive results taken together."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from analysis_hooks.figures.plots import rows_plot, score_plot
from analysis_hooks.figures.wording import is_share, score_clause
from analysis_hooks.findings import Findings, Result

_NULL_DRAWS = 500
_METHODS = (
    "Group scores are means over listeners with t intervals; the listeners' permutation "
    "p-values were combined by Fisher's method."
)


def combine_results(listeners: Mapping[str, Findings]) -> Findings | None:
    """The mean of each variant that two or more listeners have; None if nothing predicts."""
    primary = {
        subject: result
        for subject, findings in listeners.items()
        for result in findings.results
        if result.primary
    }
    if len(primary) < 2:
        return None
    variants: dict[tuple[str, str, bool], list[Result]] = {}
    for findings in listeners.values():
        for result in findings.results:
            if not result.primary:
                key = (result.name, result.metric, result.as_in_paper)
                variants.setdefault(key, []).append(result)
    lead = _mean_result(list(primary.values()))
    results = [lead, *(_mean_result(same) for same in variants.values() if len(same) > 1)]
    wins = sum(result.beats_baseline for result in primary.values())
    rows = {"Group": lead} | {f"sub-{subject}": result for subject, result in primary.items()}
    plots = [rows_plot("listeners", rows)]
    if len(results) > 1:
        plots.append(replace(score_plot(results), caption="Each variant's mean over listeners."))
    return Findings(
        sentence=f"EEG beat the baseline in {wins} of {len(primary)} listeners: "
        f"on average, {score_clause(lead)}.",
        results=results,
        plots=plots,
        methods=_METHODS,
    )


def _mean_result(results: Sequence[Result]) -> Result:
    first = results[0]
    scores = np.array([result.score for result in results])
    margin = stats.t.ppf(0.975, len(scores) - 1) * stats.sem(scores)
    # Listeners who happen to score alike, say all at 100 %, don't make the mean certain.
    own = np.array([[result.low, result.high] for result in results], dtype=float)
    floor = np.sqrt(np.nansum((own - scores[:, None]) ** 2, axis=0)) / len(scores)
    low, high = scores.mean() + np.maximum(margin, floor) * [-1, 1]
    if is_share(first.metric) or first.metric == "roc_auc":
        low, high = max(low, 0), min(high, 1)
    elif first.metric == "mse":
        low = max(low, 0)
    elif first.metric == "r":
        low, high = max(low, -1), min(high, 1)
    random = np.random.default_rng(0)
    nulls = [random.choice(result.null, _NULL_DRAWS) for result in results if len(result.null)]
    alike = all(result.baseline_name == first.baseline_name for result in results)
    return replace(
        first,
        score=float(scores.mean()),
        low=float(low),
        high=float(high),
        baseline=float(np.mean([result.baseline for result in results])),
        baseline_name=first.baseline_name if alike else "each listener's own baseline",
        # Fisher's method stays valid when a listener's permutation test stopped early.
        p_value=float(stats.combine_pvalues([result.p_value for result in results]).pvalue),
        counts=dict(sum((Counter(result.counts) for result in results), Counter())),
        null=np.mean(nulls, axis=0).tolist() if len(nulls) == len(results) else (),
        details={"listeners": len(results)},
    )
