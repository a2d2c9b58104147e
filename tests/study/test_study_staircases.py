"""Measuring thresholds. Every answer here is synthetic: no person gave it."""

import json
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import jp2kit
from jp2kit import study
from jp2kit.visual import Model, Thresholds, on_curve
from support import observer
from support.environment import program

TRUE_CURVE = (2.0, 5.0, 40)


@pytest.fixture(scope="module")
def browser():
    executable = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


def test_the_page_and_the_fit_recover_a_simulated_observer(browser, command):
    variances = np.array([5, 300])
    assert command("study", "staircases", "--levels", 1, "--variances", "5,300").status == 0
    answers = [
        observer.sit(
            browser,
            "staircases.html",
            lambda _, variance: float(on_curve(*TRUE_CURVE, variance)),
            seed=seed,
            count=64,  # the first subband
        )
        for seed in range(4)
    ]
    outcome = command("study", "fit", *answers, "-o", "own.json")
    assert "Measured in 256 trials by simulated observer." in outcome.stdout
    [curve] = Model(thresholds="own.json").thresholds.curves
    assert (curve.component, curve.band, curve.level) == ("Y", "HL/LH", 1)
    found = on_curve(curve.lowest, curve.highest, curve.base, variances)
    assert found == pytest.approx(on_curve(*TRUE_CURVE, variances), rel=0.15)


def synthetic(name, thresholds, *, seed=0, trials=32, **changes):
    """Answers at steps spread about each staircase's threshold. None stands for a guesser."""
    random = np.random.default_rng(seed)
    rows = [
        {"component": "Cr", "band": "HH", "level": 2, "variance": variance}
        for variance in thresholds
    ]
    answers = []
    for number, threshold in enumerate(thresholds.values()):
        for step in (threshold or 10) * np.exp(random.normal(0, 0.3, trials)):
            is_seen = threshold and random.random() < 1 - np.exp(-((step / threshold) ** 3.5))
            chosen = 0 if is_seen else int(random.integers(2))
            answers.append({"picture": number, "odd": 0, "chosen": chosen, "step": step})
    saved = {
        "format": "jp2kit-staircase-answers",
        "version": 1,
        "study": "test",
        "sitting": name,
        "viewer": "synthetic",
        "pictures": [str(each) for each in thresholds],
        "repeats": 32,
        "staircases": rows,
        "trials": answers,
    }
    Path(name).write_text(json.dumps(saved | changes))
    return name


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:.*no better than guessing")
def test_the_fit_finds_all_three_values_of_a_curve():
    variances = (5, 50, 100, 175, 300)
    true = {each: float(on_curve(4, 9, 20, each)) for each in variances}
    files = [synthetic(f"{seed}.json", true, seed=seed) for seed in range(12)]
    fitted = study.fit_thresholds(files, "own.json")
    [curve] = fitted.curves
    assert (curve.lowest, curve.highest) == pytest.approx((4, 9), rel=0.08)
    assert 8 < curve.base < 50
    assert Thresholds.load("own.json") == fitted


def test_guessing_and_unfinished_staircases_give_no_threshold():
    guessed = synthetic("a.json", {5: None, 300: None})
    begun = synthetic("b.json", {5: 8, 300: 9}, trials=20)
    with (
        pytest.warns(UserWarning, match="left out as|40 of 64 trials") as caught,
        pytest.raises(jp2kit.UnsupportedError, match="nothing can be fitted"),
    ):
        study.fit_thresholds([guessed, begun])
    reasons = sorted(str(each.message).split(": ")[1] for each in caught)
    assert reasons == [
        "left out as no better than guessing",
        "left out as unfinished",
        "only 40 of 64 trials were answered",
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "jp2kit-study-answers"}, "not the answers of staircases"),
        ({"staircases": []}, "differ in length"),
        ({"staircases": [{"component": "Y"}]}, "staircase 1"),
        (
            {"staircases": [{"component": "Y", "band": "HH", "level": 9, "variance": 5}]},
            "staircase 1",
        ),
        (
            {"staircases": [{"component": "Y", "band": "HH", "level": 1, "variance": -5}]},
            "staircase 1",
        ),
        ({"trials": [{"picture": 0, "odd": 0, "chosen": 0}]}, '"step" must be'),
        ({"trials": [{"picture": 0, "odd": 2, "chosen": 0, "step": 1}]}, "from 0 to 1"),
    ],
)
def test_wrong_answers_are_refused(changes, message):
    path = Path(synthetic("a.json", {5: 8}))
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    with pytest.raises(jp2kit.FormatError, match=f"a.json: .*{message}"):
        study.fit_thresholds(path)


@pytest.mark.parametrize(
    "options", [{"components": "R"}, {"levels": 6}, {"levels": ()}, {"variances": 0}]
)
def test_a_wrong_page_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        study.create_staircases("page.html", **options)
    assert not Path("page.html").exists()
