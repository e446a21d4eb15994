"""The man page and the completion name the commands and options that --help does."""

import functools
import re
import subprocess

import pytest

from rig.paths import ROOT, SIPSIEVE

EVERYWHERE = {"-h", "--help", "-c", "--config", "--json", "-V", "--version"}


def output(*words):
    return subprocess.run(words, capture_output=True, text=True, check=True, cwd=ROOT).stdout


@functools.cache
def commands(path=()):
    """The options and subcommands of every command, by its words."""
    text = output(SIPSIEVE, *path, "--help").partition("Examples:")[0]
    found = {path: {option for names in re.findall(r"(?m)^  (-\S+)", text)
                    for option in names.split(",")}}
    for name in re.findall(r"(?m)^  (\w+)", text.partition("\nCommands:")[2]):
        found[path].add(name)
        found.update(commands((*path, name)))
    return found


def completions(*words):
    script = ('source man/sipsieve.bash; COMP_WORDS=(sipsieve "$@"); COMP_CWORD=$#; _sipsieve; '
              'echo "${COMPREPLY[@]}"')
    return set(output("bash", "-c", script, "bash", *words).split())


def test_the_man_page_has_every_command_and_option():
    page = (ROOT / "man/sipsieve.8.scd").read_text()
    sections = page.partition("# COMMANDS")[2].partition("# EXIT STATUS")[0].split("\n## ")[1:]
    documented = {
        tuple(re.match(r"[a-z ]+", section)[0].split()):
        set(re.findall(r"\*(--?[a-z][a-z-]*)\*", "".join(re.findall(r"(?m)^\*-.*", section))))
        for section in sections}

    assert documented == {path: {word for word in words - EVERYWHERE if word.startswith("-")}
                          for path, words in commands().items()
                          if all(word.startswith("-") for word in words) or path == ("lists",)}
    assert all(f"*{option}*" in page for option in EVERYWHERE)


def test_completion_offers_every_command_and_long_option():
    for path, words in commands().items():
        assert completions(*path, "--") == {word for word in words if word.startswith("--")}
        if subcommands := {word for word in words if not word.startswith("-")}:
            assert completions(*path, "") == subcommands


@pytest.mark.parametrize("words, expected", [
    (("-c", "x.toml", "token", "create", "--role", "r"), {"reader"}),
    (("blocked", "--cause", "=", "ma"), {"manual"}),
    (("replay", "man/sipsieve.b"), {"man/sipsieve.bash"}),
])
def test_completion_offers_values(words, expected):
    assert completions(*words) == expected
