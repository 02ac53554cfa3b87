"""The help texts, the version and shell completion agree with the real commands."""

import os
import re
import shlex
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from spanferry.cli.main import COMMANDS, spanferry
from tests.support.processes import run_spanferry


def flags_of(words):
    """Return the flags of the command that these words name."""
    command = spanferry
    for word in words:
        if isinstance(command, click.Group):
            command = command.get_command(click.Context(command), word)
    return {flag for parameter in command.params for flag in parameter.opts}


@pytest.mark.parametrize("path", [(), *((name,) for name in COMMANDS)], ids=" ".join)
def test_every_help_has_an_example_with_real_flags(path):
    text = CliRunner().invoke(spanferry, [*path, "--help"]).output
    examples = re.findall(
        rf"\bspanferry (?={' '.join(path)})([^|>#\n]+)", text.partition("Example")[2].split("Shell")[0]
    )
    assert examples
    for words in map(shlex.split, examples):
        assert {word for word in words if re.match(r"--?\w", word)} <= flags_of(words)


def test_version():
    assert run_spanferry("--version").stdout == f"spanferry {version('spanferry')}\n"


def test_a_misspelt_command_gets_the_nearest():
    result = CliRunner().invoke(spanferry, ["serv"])
    assert result.exit_code == 2
    assert "did you mean serve?" in result.output


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("se", "serve send"), ("serve --to cy", "cylestio cylestio-local"), ("serve --content n", "none")],
)
def test_bash_completes_as_the_help_says(typed, offered):
    [setup] = re.findall("eval .*", CliRunner().invoke(spanferry, ["--help"]).output)
    script = f"""{setup}
        COMP_WORDS=(spanferry {typed}) COMP_CWORD={len(typed.split())}
        _spanferry_completion spanferry; echo "${{COMPREPLY[@]}}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, check=True
    )
    assert done.stdout.decode().strip() == offered
