"""The lines that a run prints: one for each file, and a summary."""

from collections.abc import Callable
from typing import Any

from jp2kit.batch import Outcome, Result
from jp2kit.cli.console import say

_Facts = dict[str, Any]


def say_outcome(operation: str, outcome: Outcome, *, as_json: bool) -> None:
    """Print what became of one file among many. Under --json, only its warnings and error."""
    if outcome.status == "skipped":
        return
    for message in outcome.warnings:
        say(f"warning: {outcome.input}: {message}", stderr=True)
    if outcome.result is None:
        say(f"error: {outcome.input}: {outcome.error}", stderr=True)
    elif not as_json:
        say(describe(operation, outcome))


def describe(operation: str, outcome: Outcome) -> str:
    assert outcome.result is not None
    return f"{outcome.output or outcome.input}: {_DESCRIPTIONS[operation](outcome.result)}"


def summary(result: Result) -> str:
    before, after = result.bytes_before, result.bytes_after
    parts = [f"{result.done:,} done, {result.skipped:,} skipped, {result.failed:,} failed"]
    if before:
        change = "saved" if after <= before else "added"
        parts.append(
            f"{before:,} bytes became {after:,} ({after / before:.1%}): "
            f"{abs(before - after):,} bytes {change}"
        )
    if result.report:
        parts.append(f"the report is {result.report}")
    return "; ".join(parts)


def _decoded(facts: _Facts) -> str:
    height, width = facts["shape"][:2]
    return f"{width} x {height}, {facts['samples']}"


def _encoded(facts: _Facts) -> str:
    height, width = facts["shape"][:2]
    size = f"{width} x {height}, {facts['bytes']:,} bytes, {facts['bpp']:.3f} bits a pixel"
    return size + "; every sample equals the input's" * bool(facts.get("verified"))


def _rewritten(facts: _Facts) -> str:
    before, after = facts["bytes_before"], facts["bytes_after"]
    notes = [f"{after:,} bytes, {after / before:.1%} of {before:,}"]
    if facts.get("passed_through"):
        notes.append("passed through unchanged, since there was nothing to cut for this target")
    if facts["layer_psnr"] and (psnr := facts["layer_psnr"][-1]) is not None:
        notes.append(f"{psnr:.2f} dB" + " against the lossy source" * facts["psnr_is_relative"])
    if facts.get("visually_lossless") is not None:
        reached = "every" if facts["visually_lossless"] else "not every"
        notes.append(f"{reached} visibility threshold was reached")
    if facts["verified"]:
        notes.append("OpenJPEG agrees")
    return "; ".join(notes)


def _verified(facts: _Facts) -> str:
    return f"{'ok' if facts['ok'] else 'not ok'}: {facts['detail']}"


_DESCRIPTIONS: dict[str, Callable[[_Facts], str]] = {
    "decode": _decoded,
    "encode": _encoded,
    "trim": _rewritten,
    "repack": _rewritten,
    "verify": _verified,
}
