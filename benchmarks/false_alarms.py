"""How often each EEG hook finds an effect in small simulated data sets, with none planted.

    python -m benchmarks.false_alarms [HOOK...] [--sets 100] [--effect 0] [--first-seed 0]

Each data set goes the whole way: the runner in virtual time, export to BIDS, and the hook.
"""

import argparse
import tempfile
import time
from pathlib import Path

from scipy import stats

from analysis_hooks.dataset import Listener, find_listeners, label
from analysis_hooks.findings import ALPHA, Findings, NoResult
from analysis_hooks.hook import Hook
from experiments.archive.exporting.export import export
from experiments.simulation.simulate import simulate_session
from protocols.document import validate_options
from protocols.plugins import lookup
from protocols.protocol import load_protocol

STUDIES = Path(__file__).with_name("small_studies")
HOOKS = (
    "csp_ranking",
    "riemann_regression",
    "grey_svm",
    "alpha_ccf",
    "envelope_familiarity",
    "evoked",
    "decode",
)


def small_study(name: str, data: Path, *, effect: float, seed: int) -> tuple[Hook, Listener]:
    """Simulate one listener of the hook's small study in `data`."""
    protocol = load_protocol(STUDIES / f"{name}.yaml")
    hook = validate_options(lookup("hook", name), protocol.analysis[0].options, name)
    for task in hook.other_tasks():
        other = load_protocol(STUDIES / f"{task}.yaml")
        simulate_session(other, data, subject="sim01", seed=seed, eeg=False)
    simulate_session(protocol, data, subject="sim01", seed=seed, effect=effect)
    if problems := export(data, data / "bids").problems:
        raise RuntimeError(problems)
    return hook, next(x for x in find_listeners(data / "bids") if x.task == label(protocol.name))


def primary_p(findings: Findings) -> float:
    return next(result.p_value for result in findings.results if result.primary)


def p_values(name: str, seeds: range, effect: float) -> list[float]:
    """The primary p-value of each data set that gives a result."""
    found = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            hook, listener = small_study(name, Path(folder), effect=effect, seed=seed)
            try:
                found.append(primary_p(hook.analyze(listener)))
            except NoResult:
                continue
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("hooks", nargs="*", metavar="HOOK", help=f"of {', '.join(HOOKS)}")
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--effect", type=float, default=0.0)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.sets)
    print("| Hook | Effect | Results | p ≤ 0.05 | 95 % interval | p ≤ 0.5 | CPU a set |")
    print("| --- " * 7 + "|")
    for name in given.hooks or HOOKS:
        start_s = time.process_time()
        found = p_values(name, seeds, given.effect)
        alarms, lower = (sum(p <= level for p in found) for level in (ALPHA, 0.5))
        low, high = stats.binomtest(alarms, len(found)).proportion_ci()
        print(
            f"| `{name}` | {given.effect:g} | {len(found)} of {len(seeds)} "
            f"| {100 * alarms / len(found):.1f} % | {100 * low:.1f} to {100 * high:.1f} % "
            f"| {100 * lower / len(found):.0f} % "
            f"| {(time.process_time() - start_s) / len(seeds):.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
