"""Two markers, and two frequencies of which one lies in the alpha rhythm."""

from analysis_hooks.findings import Findings
from benchmarks.made_up.decode import events as events

OPTIONS = {"frequencies": (10, 40), "window": (0, 1), "permutations": 199}
KINDS = 2
SPACING_S = 1.5


def p_values(findings: Findings) -> dict[str, float]:
    return {"response": findings.values["p_value"]}
