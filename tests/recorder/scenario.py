"""A scenario is a Python or JavaScript program, with its packages and environment in a PEP 723 header."""

import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

SCENARIOS = Path(__file__).parent / "scenarios"
_SHARED_BY_SCENARIOS = Path(__file__).parent / "app"
_HEADER = re.compile(r"^(#|//) /// script\n(.*?)^\1 ///$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Scenario:
    path: Path
    packages: list[str]
    environment: dict[str, str]  # a value may name {model} and {collector}, the two loopback URLs

    @staticmethod
    def names():
        return sorted(path.stem for path in SCENARIOS.iterdir() if path.is_file())

    @classmethod
    def named(cls, name):
        [path] = SCENARIOS.glob(f"{name}.*")
        comment, lines = _HEADER.search(path.read_text(encoding="utf-8")).groups()
        header = tomllib.loads(re.sub(f"(?m)^{comment} ?", "", lines))
        return cls(path, header["dependencies"], header.get("tool", {}).get("environment", {}))

    def install(self, folder):
        """Put the packages in `folder`, unless an earlier run left the same ones there."""
        stamp, wanted = folder / "installed.txt", "\n".join(self.packages)
        if stamp.exists() and stamp.read_text() == wanted:
            return
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        if self.path.suffix == ".py":
            uv = [sys.executable, "-m", "uv", "--quiet", "--no-config"]
            subprocess.run([*uv, "venv", "--python", sys.executable, folder], check=True)
            subprocess.run([*uv, "pip", "install", "--python", folder, *self.packages], check=True)
        else:
            quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error"]
            subprocess.run(["npm", "install", "--prefix", folder, *quiet, *self.packages], check=True)
        stamp.write_text(wanted)

    def lay_out(self, app, installed):
        """Put the program in the folder `app`, and return the command that runs it there."""
        shutil.copytree(_SHARED_BY_SCENARIOS, app, dirs_exist_ok=True)
        program = shutil.copy(self.path, app / f"main{self.path.suffix}")
        if self.path.suffix == ".py":
            return [installed / "bin" / "python", program]
        (app / "node_modules").symlink_to(installed / "node_modules")
        return ["node", "--require", "./fence.cjs", program]
