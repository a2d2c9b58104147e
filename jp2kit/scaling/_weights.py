"""The weights of the cost function. See docs/formats.md for their file."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, Self

from jp2kit._util import decode_text, local_path
from jp2kit.imagefiles import atomic_write
from jp2kit.metrics import Artefacts
from jp2kit.scaling._shots import SHOT_TYPES, checked_type

MEASURES = ("flatness", "blockiness", "blurriness", "jerkiness")
VIEWERS = ("all", "picture-first", "motion-first")
FORMAT, VERSION = "jp2kit-weights", 1

# Table 1 of Akyol, Tekalp and Civanlar: for all, type A and type B viewers.
_TABLE = {
    1: {
        "blurriness": (8.436, 8.636, 8.433),
        "flatness": (0.071, 0.080, 0.056),
        "jerkiness": (0.467, 0.290, 0.788),
    },
    2: {
        "blurriness": (1.22, 1.30, 0.85),
        "flatness": (0.0505, 0.0569, 0.0435),
        "jerkiness": (0.043, 0.029, 0.069),
    },
    3: {
        "blurriness": (1.18, 1.63, 0.39),
        "blockiness": (0.0129, 0.0130, 0.0130),
        "jerkiness": (0.028, 0.023, 0.037),
    },
    4: {
        "blurriness": (3.64, 4.58, 2.36),
        "flatness": (0.0244, 0.0247, 0.0242),
        "jerkiness": (0.046, 0.009, 0.114),
    },
}
_VIEWER_NAMES = {"all": 0, "picture": 1, "a": 1, "motion": 2, "b": 2}


class Weights(Mapping[int, Mapping[str, float]]):
    """The weights of the cost function: a read-only mapping from shot type to measure to weight.

    Parameters
    ----------
    by_type
        For each of some shot types, from 1 to 4, the weights of "flatness", "blockiness",
        "blurriness" and "jerkiness". A measure that is left out has the weight 0.

    Raises
    ------
    ValueError
        There is no shot type, a type or a measure is unknown, or a weight is not a finite number.
    TypeError
        `by_type` or one of its values is not a mapping, or a type is not an integer.

    Examples
    --------
    >>> from jp2kit.metrics import Artefacts
    >>> from jp2kit.scaling import Weights
    >>> weights = Weights({1: {"blurriness": 2, "jerkiness": 0.5}})
    >>> weights.cost(1, Artefacts(flatness=3, blockiness=0, blurriness=0.25, jerkiness=4))
    2.5
    """

    def __init__(self, by_type: Mapping[int, Mapping[str, float]]) -> None:
        if not isinstance(by_type, Mapping):
            raise TypeError(
                f"weights must map shot types to weights, not be {type(by_type).__name__}"
            )
        self._by_type = {checked_type(key): _checked(key, row) for key, row in by_type.items()}
        if not self._by_type:
            raise ValueError("weights are needed for at least one shot type")

    @classmethod
    def preset(cls, viewer: str = "all") -> Self:
        """Return the weights of the paper's Table 1.

        Parameters
        ----------
        viewer
            "all", "picture-first" (the paper's type A) or "motion-first" (its type B).

        Returns
        -------
        Weights
            For all four shot types.

        Raises
        ------
        ValueError
            The viewer is unknown.

        References
        ----------
        E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable
        Video Coding".
        """
        column = _VIEWER_NAMES.get(str(viewer).lower().removesuffix("first").rstrip("-_ "))
        if column is None:
            raise ValueError(f"viewer must be one of {', '.join(VIEWERS)}, not {viewer!r}")
        return cls(
            {key: {name: each[column] for name, each in row.items()} for key, row in _TABLE.items()}
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read weights from a JSON file.

        Parameters
        ----------
        path
            A file that `save` wrote, or that a person wrote like it.

        Returns
        -------
        Weights
            For the shot types that the file has.

        Raises
        ------
        ValueError
            The file is not JSON, is of another format or version, or has weights that are not
            valid.
        OSError
            It cannot be read.
        """
        try:
            content = json.loads(
                decode_text(local_path(path).read_bytes()).lstrip("\ufeff").rstrip("\x1a")
            )
            if not isinstance(content, dict) or content.get("format") != FORMAT:
                raise ValueError(f'this is no file of weights, which has "format": "{FORMAT}"')
            if content.get("version") not in (VERSION, str(VERSION)):
                raise ValueError(
                    f"its version is {content.get('version')!r}; this jp2kit reads {VERSION}"
                )
            rows = content.get("shot_types")
            if not isinstance(rows, dict) or not set(rows) <= set(map(str, SHOT_TYPES)):
                raise ValueError('"shot_types" must be an object whose keys are from "1" to "4"')
            return cls({int(key): row for key, row in rows.items()})
        except json.JSONDecodeError as error:
            raise ValueError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
        except (ValueError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(f"{path}: {error}") from None

    def save(
        self, path: str | os.PathLike[str], *, origin: str | None = None, overwrite: bool = False
    ) -> None:
        """Write the weights as JSON.

        Parameters
        ----------
        path
            The file to write.
        origin
            A note in the file of where the weights come from.
        overwrite
            Replace it if it exists.

        Raises
        ------
        FileExistsError
            It exists, and `overwrite` is false.
        OSError
            It cannot be written.
        """
        content = {"format": FORMAT, "version": VERSION, "shot_types": self._by_type}
        content |= {"origin": origin} if origin else {}
        with atomic_write(local_path(path), overwrite=overwrite) as file:
            file.write(json.dumps(content, indent=2).encode() + b"\n")

    def cost(self, shot_type: int, artefacts: Artefacts) -> float:
        """Compute the weighted sum of the four measures. One that is below 0 counts as 0.

        Parameters
        ----------
        shot_type
            The type whose weights are used.
        artefacts
            The measures, from `jp2kit.metrics.artefacts`.

        Returns
        -------
        float
            The cost. Lower is better.

        Raises
        ------
        KeyError
            There are no weights for that shot type.
        """
        return sum(cost_terms(self, shot_type, artefacts).values())

    def __getitem__(self, shot_type: int) -> Mapping[str, float]:
        return MappingProxyType(self._by_type[shot_type])

    def __iter__(self) -> Iterator[int]:
        return iter(self._by_type)

    def __len__(self) -> int:
        return len(self._by_type)

    def __repr__(self) -> str:
        return f"Weights({self._by_type})"


GivenWeights = (
    Mapping[int, Mapping[str, float]] | Mapping[str, float] | str | os.PathLike[str] | None
)


def clipped_measures(artefacts: Artefacts) -> dict[str, float]:
    """Return the four measures, with 0 for any that is negative.

    Ringing and repeated frames make flatness or blurriness negative, which is no gain.
    """
    return {name: max(getattr(artefacts, name), 0.0) for name in MEASURES}


def cost_terms(weights: Weights, shot_type: int, artefacts: Artefacts) -> dict[str, float]:
    """Return what each measure adds to the cost."""
    row = weights[shot_type]
    return {name: row[name] * value for name, value in clipped_measures(artefacts).items()}


def complete_weights(viewer: str, weights: GivenWeights) -> Weights:
    """The viewer's preset stands in for the shot types that `weights` lacks."""
    preset = Weights.preset(viewer)
    if weights is None:
        return preset
    if isinstance(weights, str | os.PathLike):
        return Weights({**preset, **Weights.load(weights)})
    given: Any = weights
    if isinstance(weights, Mapping) and any(key in MEASURES for key in weights):
        given = dict.fromkeys(SHOT_TYPES, weights)
    return Weights({**preset, **Weights(given)})


def _checked(shot_type: int, row: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(row, Mapping):
        raise TypeError(f"shot type {shot_type} must map measures to weights, not be {row!r}")
    for name, weight in row.items():
        if name not in MEASURES:
            raise ValueError(
                f"shot type {shot_type} weighs {name!r}, which is none of {', '.join(MEASURES)}"
            )
        if isinstance(weight, bool) or not isinstance(weight, Real) or not math.isfinite(weight):
            raise ValueError(f"{name} of shot type {shot_type} must be a number, not {weight!r}")
    return {name: float(row.get(name, 0)) for name in MEASURES}
