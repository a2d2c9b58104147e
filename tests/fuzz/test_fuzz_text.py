"""CSV files, a study's answers, and the report of a run."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jp2kit.allocate import Channel, Table
from jp2kit.batch._report import ReportFile, read_report
from jp2kit.batch._task import Attempt, Job, Task, stamp
from jp2kit.study import fit_thresholds
from jp2kit.study._answers import read_sitting
from jp2kit.visual import Thresholds
from support.environment import PROJECT
from support.mutation import damaged_bytes, fuzz_settings, result_or_clear_error

TRACE = [["Time (ms)", "Rate (Mbit/s)"], ["0", "4"], ["500", "2.5"], ["1500", "800k"]]
TABLE = [["frame", "bytes", "mse"], ["0", "10", "9.5"], ["0", "2k", "1"], ["1", "30", "4e-1"]]
ODD_CELLS = ["", "1e999", "-1e999", "1e308", "1e-999", "-0", "nan", "1,234", "1.234", "#N/A", "²"]
ODD_CELLS += ["٣", '"', "\0", "1 000", "9" * 400, "1 Tbit/s", "1 \N{KELVIN SIGN}", "1 k\u0130", "."]
CELLS = (
    st.sampled_from([*ODD_CELLS, *TRACE[0], *TABLE[0]])
    | st.text("0123456789.,-+eEkM '", max_size=8)
    | st.text(max_size=5)
)
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("odd"), inner),
    max_leaves=3,
)
SAMPLES = PROJECT / "tests/project/promises/samples"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("text") / "damaged"


@st.composite
def damaged_sheets(draw, rows):
    rows = [list(row) for row in rows]
    for _ in range(draw(st.integers(1, 3))):
        row = rows[draw(st.integers(0, len(rows) - 1))]
        if draw(st.integers(0, 4)) == 4:
            rows.insert(draw(st.integers(0, len(rows))), list(row))
        else:
            at = draw(st.integers(0, len(row)))
            row[at : at + 1] = draw(st.just([]) | st.tuples(CELLS) | st.tuples(CELLS))
    delimiter, end = draw(st.sampled_from(",;\t| ")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = end.join(map(delimiter.join, rows[draw(st.integers(0, 1)) :]))
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-16", "utf-16-be", "cp1252"])), "replace")
    return draw(damaged_bytes(data)) if draw(st.integers(0, 3)) == 3 else data


@fuzz_settings(80)
@given(damaged_sheets(TRACE))
def test_traces(path, data):
    path.write_bytes(data)
    with result_or_clear_error():
        assert all(0 <= each < math.inf for step in Channel.from_csv(path).steps for each in step)


@fuzz_settings(80)
@given(damaged_sheets(TABLE))
def test_tables(path, data):
    path.write_bytes(data)
    with result_or_clear_error():
        assert all(0 <= each < math.inf for column in Table.from_csv(path)[0] for each in column)


@st.composite
def damaged_json(draw, value):
    if not isinstance(value, dict | list) or not value:
        return draw(JSON_VALUES)
    copy = value.copy()
    key = draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    copy[key] = draw(damaged_json(value[key]) | JSON_VALUES)
    if draw(st.integers(0, 5)) == 5:
        del copy[key]
    return copy


def damaged_document(data):
    return damaged_json(json.loads(data)).map(json.dumps).map(str.encode) | damaged_bytes(data)


@fuzz_settings(40)
@given(damaged_document((SAMPLES / "answers-1.json").read_bytes()))
def test_answers(path, data):
    path.write_bytes(data)
    with result_or_clear_error():
        assert read_sitting(path).trials


@pytest.mark.filterwarnings("ignore::UserWarning")
@fuzz_settings(20)
@given(damaged_document((SAMPLES / "staircase-answers-1.json").read_bytes()))
def test_answers_of_staircases(path, data):
    path.write_bytes(data)
    with result_or_clear_error():
        assert fit_thresholds(path).curves


@fuzz_settings(40)
@given(damaged_document((SAMPLES / "thresholds-1.json").read_bytes()))
def test_thresholds(path, data):
    path.write_bytes(data)
    with result_or_clear_error():
        assert all(0 < each.lowest < math.inf for each in Thresholds.load(path).curves)


@fuzz_settings(40)
@given(st.data())
def test_reports(path, data):
    task, job = Task("verify", dict), Job(__file__, None)
    path.write_bytes(b"")
    sound = Attempt({"ok": True}, warnings=["odd"], before=stamp(__file__))
    ReportFile(path, task, overwrite=False).add(job, "done", sound)
    path.write_bytes(data.draw(damaged_document(path.read_bytes())))
    with result_or_clear_error():
        report = ReportFile(path, task, overwrite=True)
        if earlier := report.finished(job):
            assert earlier.facts == sound.facts
            report.add(job, "skipped", earlier)
            assert len(read_report(path)) == 1
