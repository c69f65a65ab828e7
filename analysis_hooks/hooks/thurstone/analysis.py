"""A listener's or a group's scale, as the report shows it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_hooks.dataset import Listener
from analysis_hooks.figures.wording import counted, score_text
from analysis_hooks.findings import ALPHA, Findings
from analysis_hooks.hooks.thurstone.plots import choices_plot, scale_plot
from analysis_hooks.scaling.describe import describe_tests
from analysis_hooks.scaling.judgements import Judgements, align
from analysis_hooks.scaling.listeners import listener_judgements
from analysis_hooks.scaling.models import Model, totals
from analysis_hooks.scaling.scale import (
    MODEL_NAMES,
    Scale,
    scale_group,
    scale_judgements,
)


def listener_findings(listener: Listener, model: Model) -> Findings:
    judgements, dropped = listener_judgements(listener)
    scale = scale_judgements(judgements, model)
    tests = "the deviance" if model == "bradley-terry" else "Mosteller's test and the deviance"
    methods = (
        f"Each listener's choices were scaled by {MODEL_NAMES[model]}, centred on zero, with "
        f"95 % intervals from a parametric bootstrap. Fit was judged by {tests}, and consistency "
        "by circular triads."
    )
    if model == "thurstone" and scale.statistics["unanimous_pairs"]:
        methods += (
            " Half a judgement was added to each side of a unanimous pair, and the intervals were "
            "then those of the maximum-likelihood scale."
        )
    arrays = {"items": np.array(judgements.items), "wins": judgements.wins}
    return replace(
        _findings(scale, judgements, f"In {counted(scale.statistics['judgements'], 'choice')}"),
        dropped=dropped,
        methods=methods,
        arrays=arrays | {"first_wins": np.asarray(judgements.first_wins)},
    )


def group_findings(listeners: Mapping[str, Findings], model: Model) -> Findings:
    each = [
        Judgements(tuple(own["items"].tolist()), own["wins"], own["first_wins"])
        for own in (findings.arrays for findings in listeners.values())
    ]
    scale = scale_group(each, model)
    aligned = align(each)
    pooled = Judgements(aligned[0].items, np.sum([one.wins for one in aligned], axis=0))
    own = {
        name: findings.tables["scale"].assign(subject=name) for name, findings in listeners.items()
    }
    table = pd.concat(own.values())[["subject", "name", "value", "low", "high"]]
    findings = _findings(scale, pooled, f"Across {len(each)} listeners", table)
    return replace(
        findings,
        tables={**findings.tables, "listeners": table},
        methods="The group's scale was fitted to the pooled choices, with jackknife intervals "
        "over listeners; Kendall's u measured their agreement.",
    )


def _findings(
    scale: Scale, judgements: Judgements, opening: str, listeners: pd.DataFrame | None = None
) -> Findings:
    tests = pd.DataFrame(list(describe_tests(scale).items()), columns=["test", "outcome"])
    rows, columns = np.nonzero(totals(judgements.wins))
    names = np.array(judgements.items)
    counts = {"item": names[rows], "over": names[columns], "wins": judgements.wins[rows, columns]}
    return Findings(
        sentence=_sentence(scale, opening),
        plots=[scale_plot(scale, listeners), choices_plot(judgements)],
        tables={"scale": scale.items, "tests": tests, "counts": pd.DataFrame(counts)},
        values=scale.as_json(),
        notes=[*scale.notes, *_warnings(scale)],
    )


def _sentence(scale: Scale, opening: str) -> str:
    items = scale.items.sort_values("value")
    least, most = items.iloc[0], items.iloc[-1]
    if most["low"] <= least["high"]:
        return f"{opening}, no stimulus stood clearly above another: all 95 % intervals overlap."
    value, low, high = (score_text("", most[name]) for name in ("value", "low", "high"))
    return (
        f"{opening}, {most['name']} came highest on the scale ({value}, 95 % interval {low} to "
        f"{high}) and {least['name']} lowest ({score_text('', least['value'])})."
    )


def _warnings(scale: Scale) -> list[str]:
    least_squares = scale.model == "thurstone"
    fit = ("Mosteller's test", "mosteller") if least_squares else ("Deviance", "deviance")
    lines = describe_tests(scale)
    return [
        f"{name}: {lines[name]}."
        for name, key in (fit, ("Order bias", "order_bias"))
        if (test := scale.statistics[key]) and test["p_value"] is not None
        if test["p_value"] <= ALPHA
    ]
