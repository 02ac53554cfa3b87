"""Writes a recording's folder."""

import json
import shutil
import tempfile
from pathlib import Path


def write_recording(folder, about, exports, expected):
    """Replace `folder`. It is renamed into place, so a reader never finds a part of a recording."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    inputs = [name for name in exports if exports[name]]
    with tempfile.TemporaryDirectory(prefix=".recorder-", dir=folder.parent) as scratch:
        draft = Path(scratch) / folder.name
        draft.mkdir()
        for name in inputs:
            _write(draft / name, exports[name])
        _write(draft / "expected.json", [{"about": about, "inputs": inputs} | expected], indent=1)
        if folder.exists():
            shutil.rmtree(folder)
        draft.rename(folder)


def _write(path, documents, indent=None):
    lines = (json.dumps(document, ensure_ascii=False, indent=indent) + "\n" for document in documents)
    path.write_text("".join(lines), encoding="utf-8")
