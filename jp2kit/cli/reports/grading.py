"""What `jp2kit study weights` found, as lines."""

from collections.abc import Iterator
from typing import Any

from jp2kit.scaling import MEASURES

_WEIGHTS, _AGREEMENT = "{:<15}{:<6}" + "{:>12}" * 4, "{:<15}{:<6}{:>8}{:>10}{:>6}  {}"
_PREFERENCES = "{:>8}{:>9}{:>10}{:>11}{:>6}"


def lines(result: dict[str, Any]) -> Iterator[str]:
    """Describe `GradeAnalysis.to_dict()`."""
    count = len(result["viewers"])
    yield f"{count} viewer{'s' * (count != 1)}, {result['grades']:,} grades"
    if result["synthetic"]:
        yield "Some of these answers are synthetic: a script gave them, not a person."
    if result["statistics"]:
        yield from _statistics(result["statistics"])
        yield from ("", _WEIGHTS.format("Weights for", "Type", *MEASURES))
    for group, weights in result["weights"].items():
        for shot_type, row in weights.items():
            yield _WEIGHTS.format(group, shot_type, *(f"{row[name]:.4g}" for name in MEASURES))
    if result["preferences"]:
        yield from ("", "Who preferred an adapted version to every fixed one:")
        yield _PREFERENCES.format("kbit/s", "Answers", "Adaptive", "Own group", "Tied")
    for each in result["preferences"]:
        shares = (f"{each[key] / each['answers']:.0%}" for key in ("adaptive", "own_group", "tied"))
        yield _PREFERENCES.format(f"{each['bitrate'] / 1000:g}", each["answers"], *shares)


def _statistics(found: dict[str, Any]) -> Iterator[str]:
    yield ""
    for factor, p in found["friedman"].items():
        verdict = "cannot be tested" if p is None else f"p = {p:.3g}"
        yield f"Friedman's test of the {factor.replace('_', ' ')}: {verdict}"
    if found["picture_first"]:
        yield f"Picture-first viewers: {', '.join(found['picture_first'])}"
        yield f"Motion-first viewers: {', '.join(found['motion_first'])}"
        yield f"They differ at 5% on {found['dividing_versions']} of {found['versions']} versions."
    yield from ("", "The fitted costs against the same grades, and the rank of the cheapest:")
    yield _AGREEMENT.format("Viewers", "Type", "kbit/s", "Spearman", "Rank", "Clip")
    for each in found["agreement"]:
        spearman = "-" if each["spearman"] is None else f"{each['spearman']:.2f}"
        cells = each["viewer"], each["shot_type"], f"{each['bitrate'] / 1000:g}", spearman
        yield _AGREEMENT.format(*cells, each["rank"], each["clip"])
