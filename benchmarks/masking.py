"""This command measures what masking hides and what it damages, and prints the tables of docs/privacy.md.

    python -m benchmarks.masking

It needs npm, whose source it reads. It installs Presidio in an environment of its own, in `.envs/`.
"""

import json
import shutil
import subprocess
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path

from tests.recorder.packages import install
from tests.support.processes import ROOT
from tests.translation.privacy.corpus.reading import FORMS, KINDS, Sample, read_samples
from tests.translation.privacy.masking import mask

PRESIDIO = ["presidio-analyzer==2.2.366"]
TITLES = ("Keys hidden", "Other secrets hidden", "Identity numbers hidden", "Ordinary texts kept")
# Python's tests log in to mock servers, with hundreds of passwords that are rightly masked.
LEFT_OUT = {"site-packages", "test", "tests", "idle_test"}


def mask_with_presidio(texts: Sequence[str]) -> list[str]:
    folder = ROOT / ".envs" / "presidio"
    install(PRESIDIO, folder, node=False)
    command = [folder / "bin" / "python", "-I", Path(__file__).with_name("presidio_patterns.py")]
    return json.loads(subprocess.check_output(command, input=json.dumps(texts), text=True, env={}))


def score(samples: Sequence[Sample], sent: Sequence[str], masked: Sequence[str]) -> str:
    right = sum(map(Sample.is_right, samples, sent, masked))
    return f"{right} ({right / len(samples):.0%})".replace("%", " %")


def corpus_rows() -> Iterator[Sequence[object]]:
    yield "Held-out texts", "Of", *(f"spanferry, {form}" for form in FORMS), "Presidio, plain"
    for kind, title in zip(KINDS, TITLES, strict=True):
        samples = read_samples("held_out", kind)
        forms = [[write(sample.text) for sample in samples] for write in FORMS.values()]
        ours = [score(samples, sent, list(map(mask, sent))) for sent in forms]
        yield title, len(samples), *ours, score(samples, forms[0], mask_with_presidio(forms[0]))


def lines_with_new_secret(text: str) -> list[str]:
    before = set(text.split("\n"))
    return [line for line in mask(text).split("\n") if "[SECRET]" in line and line not in before]


def source_rows() -> Iterator[Sequence[object]]:
    npm = shutil.which("npm")
    if not npm:
        raise SystemExit("npm is not installed, and this benchmark reads its source")
    yield "Source", "Lines", "Lines that gain `[SECRET]`"
    for title, root, pattern in (
        ("Python's standard library", Path(sysconfig.get_path("stdlib")), "*.py"),
        ("npm", Path(npm).resolve().parents[1], "*.js"),
    ):
        paths = [path for path in root.rglob(pattern) if LEFT_OUT.isdisjoint(path.relative_to(root).parts)]
        texts = [path.read_text("utf-8", "replace") for path in sorted(paths) if path.is_file()]
        secrets = [line.strip() for text in texts for line in lines_with_new_secret(text)]
        print(f"In {title}:", *secrets, sep="\n    ")
        lines = sum(text.count("\n") for text in texts)
        yield title, f"{lines:,}", len(secrets)


def print_table(headings: Sequence[object], *rows: Sequence[object]) -> None:
    lines = [f"| {' | '.join(map(str, cells))} |" for cells in (headings, *rows)]
    print("", lines[0], "|---" * len(headings) + "|", *lines[1:], "", sep="\n")


if __name__ == "__main__":
    print_table(*source_rows())
    print_table(*corpus_rows())
