"""A scenario is a Python, JavaScript or Java program. A PEP 723 header has its packages and environment."""

import re
import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

from tests.recorder.packages import install

SCENARIOS = Path(__file__).parent / "scenarios"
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
        install(self.packages, folder, node=self.path.suffix == ".mjs", java=self.path.suffix == ".java")

    def lay_out(self, app):
        """Put the program in the folder `app`, and return its path there."""
        return shutil.copy(self.path, app / f"main{self.path.suffix}")
