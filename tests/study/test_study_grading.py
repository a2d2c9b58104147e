"""The grading pages in headless Chromium. A script plays the viewers, so all is synthetic."""

import json
from pathlib import Path

import pytest

import jp2kit
from jp2kit import study
from jp2kit.scaling import Weights, adapt, select
from jp2kit.video import encode
from support.shots import shot
from support.video import played, write_video

SHOTS = [(0, 1), (4, 2)]
# What each synthetic viewer thinks of every frame, every second and every fourth.
TASTES = {"picture": ["poor", "fair", "good"], "motion": ["good", "fair", "poor"]}
SAMPLE = Path(__file__).parents[1] / "project/promises/samples/grading-answers-1.json"


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graded")
    frames = shot(0, 4, speed=3, grain=1.5) + shot(1, 4, grain=1)
    encode(write_video(folder / "in.mkv", frames, fps=50), folder / "film.mj2")
    return folder / "film.mj2"


@pytest.fixture
def page(browser):
    context, problems = browser.new_context(), []
    opened = context.new_page()
    opened.on("pageerror", lambda error: problems.append(error.message))
    opened.on("request", lambda it: it.url.startswith("file:") or problems.append(it.url))
    yield opened
    context.close()
    assert problems == []


def sit(page, path, name, answer):
    """`answer` gets the names of the clip that was played, and gives the label to tick."""
    page.goto(Path(path).resolve().as_uri())
    header, setup = (json.loads(page.text_content(each)) for each in ("#header", "#setup"))
    names = {
        file: version["names"]
        for files, facts in zip(setup["files"], header["rounds"], strict=True)
        for file, version in zip(files, facts["versions"], strict=True)
    }
    page.get_by_label("Your name or code").fill(name)
    page.get_by_role("button", name="Start").click()
    for _ in header["rounds"]:
        for controls in page.locator("fieldset").all():
            assert page.is_disabled("#next")
            assert controls.locator("input").first.is_disabled()
            controls.locator("button").click()
            controls.locator("input:enabled").first.wait_for()
            if label := answer(names[page.get_attribute("video", "src").rpartition("/")[2]]):
                controls.get_by_label(label).check()
        page.click("#next")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(saved := f"{name}.json")
    page.click("#next-viewer")
    return saved


def test_grades_become_statistics_and_weights(page, film, command):
    Path("shots.csv").write_text("start,type\n0,1\n4,2\n")
    options = ["--bitrates", "300k", "--shots", "shots.csv", "-o", "a #1.html", "--json"]
    made = json.loads(command("study", "grades", film, *options).stdout)
    assert (made["rounds"], made["clips"]) == (2, 12)
    assert {len(list(played(each))) for each in Path("a #1.clips").iterdir()} == {4}

    def step(names):
        return ("temporal" in names[0]) + ("2" in names[0])

    files = [
        sit(page, "a #1.html", name, lambda names, taste=taste: taste[step(names)])
        for name, taste in TASTES.items()
    ]
    outcome = command("study", "weights", *files, "-o", "own.json", "--viewer", "motion-first")
    assert "synthetic" in outcome.stdout
    assert "Picture-first viewers: picture\nMotion-first viewers: motion" in outcome.stdout
    assert "synthetic" in json.loads(Path("own.json").read_text())["origin"]
    assert Weights.load("own.json")[1]["jerkiness"] > 0
    assert adapt(film, "out.mj2", bitrate="300k", shots=SHOTS, weights="own.json")

    choices = {it.shot_type: it for it in select(film, bitrate="300k", shots=SHOTS)}
    ratings = [each for file in files for each in study._grades._read(Path(file)).ratings]
    assert len(ratings) == 24
    for each in ratings:
        assert each.grade == TASTES[each.viewer][step([each.operator])]
        assert each.artefacts == choices[each.shot_type].measures[each.operator]


@pytest.mark.thorough
def test_adaptive_is_set_against_fixed(page, film, command):
    Weights({1: {"jerkiness": -1}, 2: {"jerkiness": 1}}).save("own.json")
    Path("shots.csv").write_text("start,type\n0,1\n4,2\n")
    options = ["--bitrates", "300k", "--shots", "shots.csv", "--weights", "own.json"]
    assert command("study", "preferences", film, *options, "--as-published").status == 0
    files = [
        sit(page, "preferences.html", f"v{number}", lambda names, it=it: it in names and "best")
        for number, it in enumerate(["adaptive all", "spatial+temporal2"])
    ]
    [row] = study.analyze_grades(files).preferences
    assert row[:4] == (300_000, 2, 1, 0)
    assert "50%" in command("study", "weights", *files).stdout
    assert "no grades of all viewers" in command("study", "weights", *files, "-o", "w.json").stderr


def test_missing_clips_are_named(page, film, tmp_path):
    made = study.create_grades(
        film, tmp_path / "a.html", bitrates=3e5, shots=[(0, 1)], seconds=0.05
    )
    assert {len(list(played(each))) for each in made.folder.iterdir()} == {3}
    made.folder.rename(tmp_path / "elsewhere")
    page.goto(made.path.as_uri())
    page.get_by_label("Your name or code").fill("x")
    page.get_by_role("button", name="Start").click()
    page.get_by_role("button", name="Play A").click()
    page.get_by_text("Is the folder a.clips beside this page?").wait_for()


def test_a_sitting_counts_once():
    with pytest.warns(UserWarning, match="is left out"):
        assert len(study.analyze_grades([SAMPLE, SAMPLE]).ratings) == 12


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"poor"', '"awful"', '"grades" must be'),
        ('"round": 1', '"round": 0', "answered twice"),
        ('"round": 1', '"round": 2', "from 0 to 1"),
        ('"snr"', "[]", '"names" must be'),
        ('"jerkiness"', '"other"', '"jerkiness" must be a number'),
        ('"synthetic"', '"other"', '"synthetic" is missing'),
    ],
)
def test_damaged_answers_are_refused(tmp_path, old, new, words):
    (path := tmp_path / "a.json").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(jp2kit.FormatError, match=f"a.json: .*{words}"):
        study.analyze_grades(path)


def test_a_rate_that_is_given_twice_is_shown_once(film, tmp_path):
    options = {"bitrates": ["300k", 300_000], "shots": [(0, 1)], "seconds": 0.1}
    assert study.create_grades(film, tmp_path / "a.html", **options).rounds == 1
