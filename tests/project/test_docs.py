"""The manual is true: its examples run, its links resolve, and its lists are complete."""

import importlib
import re
import shlex
import socket
import tomllib
from urllib.parse import unquote, urlsplit

import pytest
import typer.main

from jp2kit.cli import _app
from support import manual
from support.environment import PROJECT
from support.examples import Reader, allow_only_own_ports, make_samples, shell_lines

CODE, DATA = {"python", "sh"}, {"", "csv", "json", "text"}


def examples(page):
    return [each for each in manual.blocks(page) if each.language in CODE and not each.excuse]


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    make_samples(folder)
    return folder


@pytest.fixture
def read(samples, tmp_path, command, monkeypatch):
    def run_examples(page):
        with Reader(page, samples, tmp_path, command, monkeypatch) as reader:
            for block in examples(page):
                reader.run(block)

    return run_examples


@each_of([page for page in manual.PAGES if examples(page)])
def test_the_examples_run(page, read):
    read(page)


@pytest.mark.parametrize(
    ("language", "text", "complaint"),
    [
        ("python", "import jp2kit; jp2kit.decode('scan.jp2', shrink=1)", "shrink"),
        ("sh", "jp2kit info absent.jp2", "absent.jp2"),
        ("sh", "ls", "not run: reason"),
    ],
)
def test_a_wrong_example_fails(language, text, complaint, read, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"<!-- not run: -->\n```{language}\n{text}\n```\n")
    with pytest.raises((AssertionError, TypeError), match=complaint):
        read(page)


def test_an_example_reaches_only_what_was_started_for_it(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as earlier, socket.socket() as client:
        allow_only_own_ports(monkeypatch)
        with pytest.raises(AssertionError, match="an example calls"):
            client.connect(earlier.getsockname())


@each_of(manual.PAGES)
def test_lines_that_are_not_run_name_real_extras_targets_and_options(page, command):
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    targets = re.search(r"^\.PHONY:(.*)", (PROJECT / "Makefile").read_text(), re.MULTILINE)[
        1
    ].split()
    for extras in re.findall(r"pip install ['\"]?(?:jp2kit|\.)\[(.*?)\]", page.read_text()):
        assert set(extras.split(",")) <= set(project["optional-dependencies"])
    for block in manual.blocks(page):
        assert block.language in CODE | DATA, f"line {block.line}: no test knows this language"
        for line in shell_lines(block) if block.language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            if program == "make":
                assert arguments[0] in targets
            elif program == "jp2kit" and block.excuse:
                assert command(*arguments, "--help").status == 0, line


@each_of([*manual.PAGES, *manual.BESIDE_THE_CODE])
def test_links_and_anchors_resolve(page):
    broken = []
    for link in map(urlsplit, manual.links(page)):
        if not link.scheme:
            target = page.parent / unquote(link.path) if link.path else page
            if not target.exists() or (
                link.fragment and link.fragment not in manual.anchors(target)
            ):
                broken.append(link.geturl())
    assert broken == []


def test_the_pages_that_the_source_names_exist():
    files = [each for folder in ("jp2kit", "csrc") for each in (PROJECT / folder).rglob("*")]
    texts = (each.read_text() for each in files if each.suffix in {".py", ".pxi", ".h"})
    named = {name for text in texts for name in re.findall(r"docs/[\w-]+\.md", text)}
    assert named
    assert [name for name in named if not (PROJECT / name).exists()] == []


def test_the_readme_lists_every_page():
    readme, *pages = manual.PAGES
    assert {f"docs/{page.name}" for page in pages} <= set(manual.links(readme))


def test_the_page_of_commands_lists_every_command():
    def names(group):
        for word, each in group.commands.items():
            inner = names(each) if hasattr(each, "commands") else [""]
            yield from (f"{word} {rest}".strip() for rest in inner)

    rows = manual.table(PROJECT / "docs" / "cli.md", "Command line")
    listed = {re.match(r"[a-z ]+", usage)[0].strip() for row in rows for usage in row[0]}
    assert listed == set(names(typer.main.get_command(_app)))


def test_the_reference_is_current(monkeypatch):
    monkeypatch.syspath_prepend(PROJECT / "scripts")
    script = importlib.import_module("build_reference")
    assert script.PAGE.read_text() == script.build_page(), "run scripts/build_reference.py"
