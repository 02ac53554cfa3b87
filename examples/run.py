"""Runs a command in an example's folder, with that example's libraries.

    python examples/run.py langgraph_agent python agent.py

The first run installs them under .envs/, at pinned versions. With no command, that is all it does.
"""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent
ROOT = EXAMPLES.parent
CONSTRAINTS = EXAMPLES / "constraints.txt"


def install(example: Path) -> Path:
    """The example's environment, made if need be. Several processes may ask at once."""
    environment = ROOT / ".envs" / f"example-{example.name}"
    environment.parent.mkdir(exist_ok=True)
    is_node = (example / "package.json").exists()
    python_pins = [example / "requirements.txt", CONSTRAINTS, ROOT / "pyproject.toml"]
    pins = [example / "package-lock.json"] if is_node else python_pins
    receipt = environment / "installed"
    wanted = "\n".join([str(environment), *map(Path.read_text, pins)])  # it does not survive a move
    with environment.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not receipt.exists() or receipt.read_text() != wanted:
            print(f"Installing the libraries of {example.name}", file=sys.stderr)
            (_install_node if is_node else _install_python)(example, environment)
            receipt.write_text(wanted)
        link = example / "node_modules"  # Node looks beside the program
        if is_node and not link.exists():
            link.symlink_to(os.path.relpath(environment / "node_modules", example))
    return environment


def _install_python(example: Path, environment: Path) -> None:
    uv = [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "venv", "--clear", "--python", sys.executable, environment], check=True)
    pins = ["--requirement", "requirements.txt", "--constraint", os.path.relpath(CONSTRAINTS, example)]
    subprocess.run([*uv, "pip", "install", "--python", environment, *pins], cwd=example, check=True)


def _install_node(example: Path, environment: Path) -> None:
    environment.mkdir(exist_ok=True)
    for name in ("package.json", "package-lock.json"):
        shutil.copy(example / name, environment)
    quiet = ["--no-audit", "--no-fund", "--no-update-notifier", "--loglevel=error"]
    subprocess.run(["npm", "ci", "--ignore-scripts", *quiet], cwd=environment, stdout=sys.stderr, check=True)


def main(name: str = "", *command: str) -> None:
    pins = [*EXAMPLES.glob("*/requirements.txt"), *EXAMPLES.glob("*/package.json")]
    names = sorted(path.parent.name for path in pins)
    if name not in names:
        sys.exit(f"usage: run.py {'|'.join(names)} [COMMAND]...")
    environment = install(EXAMPLES / name)
    if command:
        os.chdir(EXAMPLES / name)
        os.environ["PATH"] = f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}"
        os.execvp(command[0], command)


if __name__ == "__main__":
    main(*sys.argv[1:])
