"""The demo's section on choosing how to scale each shot."""

import numpy as np

from jp2kit.cli.demo.footage import pan
from jp2kit.cli.demo.page import Section, details, headlines
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph, table
from jp2kit.scaling import select

_SIZE, _FRAMES, _FPS, _BITRATE = (128, 96), 8, 24, 400_000
# For each shot: the `step` and the `view` of its pan, and its shot type in `jp2kit.scaling`.
_SHOTS = {"Fast pan": (8, 0.6, 1), "Slow pan": (1, 0.6, 1), "Still": (0, 0.6, 2)}
_LEAD = (
    "When bits run short, each shot of a video gives up what it can best spare: fine detail, size "
    "or frames. jp2kit tries each way, and takes the one with the least visible damage."
)
_GIVES_UP = {"snr": "fine detail", "spatial": "size", "temporal": "frames"}
_ABOUT = (
    "The ways are named for what they give up: fidelity (snr), size (spatial) or frames (temporal "
    "keeps every second, and temporal2 every fourth). Three shots of the picture get {rate} kbit/s "
    "at {width} x {height}. Each way is cut from one stream, and costs a weighted sum of the four "
    "artefacts. The least cost wins."
)
_NOTE = "The costs are a model's, with weights fitted on soccer, and no viewer's verdict."


def build_section(subject: Subject) -> Section:
    clips = [
        pan(subject, size=_SIZE, frames=_FRAMES, step=step, view=view, place=0.5)
        for step, view, _ in _SHOTS.values()
    ]
    shots = [(number * _FRAMES, each[2]) for number, each in enumerate(_SHOTS.values())]
    found = select(np.concatenate(clips), bitrate=_BITRATE, shots=shots, fps=_FPS, threads=1)
    choices = dict(zip(_SHOTS, found, strict=True))
    rows = [
        [name, each.operator, *(f"{cost:.2f}" for cost in each.costs.values())]
        for name, each in choices.items()
    ]
    about = _ABOUT.format(rate=_BITRATE // 1000, width=_SIZE[0], height=_SIZE[1])
    costs = table(["Shot", "Choice", *found[0].costs], rows)
    given_up = {
        f"given up by the {name.lower()}": " and ".join(
            word for way, word in _GIVES_UP.items() if way in each.operator
        ).capitalize()
        for name, each in choices.items()
    }
    chosen = ", ".join(f"{name.lower()} {each.operator}" for name, each in choices.items())
    return Section(
        name="scaling",
        title="What each shot gives up",
        lead=_LEAD,
        command="jp2kit video adapt clip.mp4 adapted.mj2 --bitrate 400k",
        html=headlines(given_up) + details(paragraph(about), costs, paragraph(_NOTE)),
        summary=[f"Scaling each shot: {chosen}"],
        figures={
            name: {"operator": each.operator, "costs": each.costs} for name, each in choices.items()
        },
    )
