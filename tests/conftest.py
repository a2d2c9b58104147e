import os
import random
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest

from support.environment import lend_glymur_a_library, program
from support.simd import available_levels

lend_glymur_a_library()


def pytest_addoption(parser):
    parser.addoption("--share", type=float, default=1, help="run only this share of the cases")
    parser.addoption("--share-seed", default="1", help="chooses which cases are in --share")


def pytest_collection_modifyitems(config, items):
    """A case is drawn by its own name, so all workers agree, and new tests displace no others."""
    share, seed = config.getoption("share"), config.getoption("share_seed")
    left_out = {each for each in items if random.Random(f"{seed} {each.nodeid}").random() >= share}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [each for each in items if each not in left_out]


def pytest_report_header():
    return f"SIMD levels: {', '.join(available_levels())}"


@pytest.fixture(scope="session", autouse=True)
def _own_cache_folder(tmp_path_factory):
    """Keep served videos' tables out of the user's cache. Other programs still find theirs."""
    folder = tmp_path_factory.mktemp("cache")
    for each in Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").glob("*"):
        if each.name != "jp2kit":
            (folder / each.name).symlink_to(each)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_proxy():
    """The tests' servers are on loopback, where a proxy of the environment could not reach them."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [each for each in os.environ if each.lower().endswith("_proxy")]:
            patch.delenv(name)
        yield


@pytest.fixture
def waits(monkeypatch):
    """The seconds before each retry of an HTTP request, which are noted and not waited for."""
    from jp2kit._http import retries

    seconds = []

    async def sleep(delay):
        seconds.append(delay)

    monkeypatch.setattr(retries, "asyncio", SimpleNamespace(sleep=sleep))
    return seconds


@pytest.fixture(params=available_levels())
def simd_level(request, monkeypatch):
    """Run the test once at each SIMD level that the machine has."""
    monkeypatch.setenv("JP2KIT_SIMD", request.param)
    return request.param


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    executable = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, with a temporary folder as the current one."""
    from jp2kit.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
