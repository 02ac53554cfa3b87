"""This fixture reads a test's content through a real file."""

import json

import pytest

from tests.sources.files.reading import read


@pytest.fixture
def read_content(tmp_path):
    """Read bytes, text or a JSON value from a file whose name says nothing. Problems call it `file`."""

    def read_as_file(content, **options):
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        (path := tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
        result = read(path, **options)
        return result._replace(problems=[each.removeprefix(f"{tmp_path}/") for each in result.problems])

    return read_as_file
