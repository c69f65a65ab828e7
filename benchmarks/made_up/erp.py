"""Two markers at an oddball's pace, so that the epochs overlap."""

import numpy as np

from analysis_hooks.findings import Findings
from benchmarks.made_up.decode import events as events

OPTIONS = {"window": (-0.1, 0.6), "folds": 5, "permutations": 99}
KINDS = 2
SPACING_S = 0.6


def p_values(findings: Findings) -> dict[str, float]:
    least = min((cluster["p_value"] for cluster in findings.values["clusters"]), default=1.0)
    return {
        "classifier": findings.results[0].baseline_p_value or np.nan,
        "clusters": least if "clusters" in findings.tables else np.nan,
    }
