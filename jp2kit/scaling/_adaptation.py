"""The steps of `select` and `adapt`: checking the arguments, choosing, and writing."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Self

from jp2kit._util import StageProgress, in_stage, parse_bit_rate
from jp2kit.errors import InfeasibleError, UnsupportedError, warn
from jp2kit.scaling._choice import Choice, choose_cheapest, mean_cost, reweighed
from jp2kit.scaling._operators import OPERATORS, Budget, checked_operators
from jp2kit.scaling._restraint import Trial, restrained
from jp2kit.scaling._scoring import measure
from jp2kit.scaling._shot_lists import ShotList, read_starts
from jp2kit.scaling._shots import Shot, Start, complete_shots
from jp2kit.scaling._weights import GivenWeights, Weights, complete_weights
from jp2kit.video import KeptFrame, ScalableVideo, write_preview
from jp2kit.video.mj2 import Timing
from jp2kit.video.sources import SOUND_LOST

_MOST_SOUND_SHARE = 1 / 4


@dataclass(frozen=True)
class AdaptRequest:
    """The checked arguments, so that mistakes are refused before any long work."""

    bitrate: float
    weights: Weights
    starts: list[Start] | None  # None if the shots are to be found
    operators: list[str]
    sound: bool = True
    as_published: bool = False

    @classmethod
    def checked(
        cls,
        bitrate: float | str,
        viewer: str = "all",
        weights: GivenWeights = None,
        shots: ShotList | None = None,
        operators: Iterable[str] | None = None,
        *,
        sound: bool = True,
        as_published: bool = False,
    ) -> Self:
        return cls(
            parse_bit_rate(bitrate),
            complete_weights(viewer, weights),
            None if shots is None else read_starts(shots),
            checked_operators(operators),
            sound,
            as_published,
        )

    @property
    def sound_rate(self) -> float | None:
        """The most bits a second that the sound may take, if it is wanted."""
        return _MOST_SOUND_SHARE * self.bitrate if self.sound else None

    def choose(self, video: ScalableVideo) -> list[Choice]:
        return self.decide(self.trials(video))

    def decide(self, trials: list[Trial]) -> list[Choice]:
        """Choose by this request's weights, which need not be those of the trials."""
        weighed = [each._replace(choice=reweighed(each.choice, self.weights)) for each in trials]
        return [each.choice for each in weighed] if self.as_published else restrained(weighed)

    def trials(self, video: ScalableVideo, shots: list[Shot] | None = None) -> list[Trial]:
        """Fit and measure each operator on these shots, or else on all."""
        can_halve = video.first.header.levels > 0
        operators = [each for each in self.operators if can_halve or not OPERATORS[each].halved]
        if not operators:
            raise UnsupportedError("the frames have only one resolution, so none can be dropped")
        shots = shots or complete_shots(video, self.starts)
        try:
            Budget(video).refuse_too_little(shots, operators, self.bitrate)
        except InfeasibleError:
            had_sound, video.sound = video.sound, []
            if not had_sound:
                raise
            Budget(video).refuse_too_little(shots, operators, self.bitrate)
            warn(f"{SOUND_LOST}: the rate has no room for it", UserWarning)
        budget = Budget(video)
        return [self._try(video, budget, shot, operators) for shot in shots]

    def _try(self, video: ScalableVideo, budget: Budget, shot: Shot, operators: list[str]) -> Trial:
        fitting = {
            each: kept for each in operators if (kept := budget.spend(shot, each, self.bitrate))
        }
        scores, errors = measure(video, shot, fitting), None
        if scores.plain_error is not None:
            rows = video.rows(halved=False)
            planned = fmean(rows[each.frame].errors[each.point] for each in fitting["snr"])
            errors = scores.plain_error, planned
        clamped = None if self.as_published else scores.clamped
        return Trial(
            choose_cheapest(shot, scores.artefacts, self.weights, clamped),
            {name: sum(map(video.size, kept)) for name, kept in fitting.items()},
            errors,
        )

    def write(
        self, video: ScalableVideo, choices: list[Choice], out: Path, *, overwrite: bool
    ) -> "Adaptation":
        budget = Budget(video)
        kept: list[KeptFrame] = []
        shot_bytes = []
        for each in choices:
            shot = Shot(each.start, each.stop, each.shot_type)
            frames = budget.spend(shot, each.operator, self.bitrate)
            assert frames
            kept += frames
            shot_bytes.append(sum(map(video.size, frames)))
        video.save(out, kept, overwrite=overwrite)
        numbers = [each.frame for each in kept]
        return Adaptation(self, out, video.timing, choices, numbers, shot_bytes, out.stat().st_size)


@dataclass(frozen=True)
class Adaptation:
    """An adapted video that has been written."""

    request: AdaptRequest
    path: Path
    timing: Timing  # of the source
    choices: list[Choice]
    kept: list[int]  # the source's frames that were written
    shot_bytes: list[int]
    file_bytes: int

    @property
    def frames(self) -> int:
        """The number of frames in the source."""
        return self.choices[-1].stop

    @property
    def bits_per_second(self) -> float:
        return float(8 * self.file_bytes / self.timing.seconds)

    @property
    def cost(self) -> float | None:
        return mean_cost(self.choices)

    @property
    def fixed_costs(self) -> dict[str, float | None]:
        """The mean cost if each operator were used throughout, or None if it does not fit."""
        return {each: mean_cost(self.choices, each) for each in self.request.operators}

    def write_preview(self, out: Path, progress: StageProgress | None, *, overwrite: bool) -> None:
        stage = in_stage(progress, "Writing the preview")
        write_preview(self.path, out, self.timing, self.kept, overwrite=overwrite, progress=stage)
