"""A file, however it was saved, reads like the clean one."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import tarfile
import zipfile
from functools import cache

import pytest
import zstandard

from spanferry.errors import InputError
from spanferry.sources.files.fields.times import time_ns
from spanferry.sources.files.reader import read_files, total_size
from tests.sources.files import traces
from tests.sources.files.layouts import LAYOUTS, START_NS, framed, lines
from tests.sources.files.reading import SAMPLES, read
from tests.support.processes import run_spanferry

TABLES = [name for name in SAMPLES if name.endswith("csv")]
TEXTS = [name for name in SAMPLES if "parquet" not in name]
JSON = [name for name in SAMPLES if "json" in name]


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(content):
    data, entry = io.BytesIO(), tarfile.TarInfo("export/traces")
    entry.size = len(content)
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


def saved(rows, **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows(rows)
    return text.getvalue()


PACKINGS = {
    "gzip": gzip.compress,
    "gzip in two members": lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:]),
    "zstd": zstandard.compress,
    "zstd in two frames": lambda data: zstandard.compress(data[:99]) + zstandard.compress(data[99:]),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"a/traces.txt": data, "__MACOSX/a/._traces.txt": b"\0\5\26\7"}),
    "gzip in zip": lambda data: zipped({"traces.gz": gzip.compress(data)}),
    "tar": tarred,
}
TEXT_FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "blank lines": lambda text: "\n \n" + text.replace("}\n{", "}\n\n{") + "\n\n",
    "no final newline": str.rstrip,
    "twice": lambda text: text + "\ufeff" + text,
}
JSON_FORMS = {
    "pretty": lambda values: lines(values, indent=2),
    "sorted keys": lambda values: lines(values, indent="\t", sort_keys=True),
    "concatenated": lambda values: "".join(map(json.dumps, values)),
    "array": json.dumps,
    "reversed": lambda values: lines(reversed(values), ensure_ascii=False),
}
TABLE_FORMS = {
    "semicolons": lambda rows: saved(rows, delimiter=";"),
    "excel's unicode text": lambda rows: saved(rows, delimiter="\t").encode("utf-16"),
    "separator line": lambda rows: "sep=;\r\n" + saved(rows, delimiter=";"),
    "spaces after commas": lambda rows: "".join(
        ", ".join(saved([[c]]).rstrip() for c in row) + "\n" for row in rows
    ),
    "all quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "title": lambda rows: saved([["Traces of May", "", ""], [], *rows]),
    "upper-case header": lambda rows: saved([[name.upper() for name in rows[0]], *rows[1:]]),
    "empty rows and columns": lambda rows: saved([[*row, "", ""] for row in (*rows, [""] * len(rows[0]))]),
    "columns moved": lambda rows: saved(row[::-1] for row in rows),
}


@cache
def clean(name):
    result = read(SAMPLES[name])
    assert len(result.events) > 8
    assert not result.problems
    return result


def text_of(name):
    return SAMPLES[name].read_text(encoding="utf-8")


@pytest.mark.parametrize("form", TEXT_FORMS)
@pytest.mark.parametrize("name", TEXTS)
def test_text(read_content, name, form):
    assert read_content(TEXT_FORMS[form](text_of(name))) == clean(name)


@pytest.mark.parametrize("form", PACKINGS)
@pytest.mark.parametrize("layout", ["otlp: lines among metrics", "otlp: frames", "phoenix: csv"])
def test_packed(read_content, layout, form):
    assert read_content(PACKINGS[form](LAYOUTS[layout])) == read_content(LAYOUTS[layout])


@pytest.mark.parametrize("form", JSON_FORMS)
@pytest.mark.parametrize("name", JSON)
def test_json(read_content, name, form):
    values = [json.loads(line) for line in text_of(name).splitlines()]

    assert read_content(JSON_FORMS[form](values)) == clean(name)


@pytest.mark.parametrize("form", TABLE_FORMS)
@pytest.mark.parametrize("name", TABLES)
def test_tables(read_content, name, form):
    rows = list(csv.reader(io.StringIO(text_of(name))))

    assert read_content(TABLE_FORMS[form](rows)) == clean(name)


def test_frames_that_are_compressed_one_by_one(read_content):
    request = LAYOUTS["otlp: protobuf"]

    assert read_content(framed(zstandard.compress(request))) == read_content(request)


def test_a_western_code_page_is_read_and_named(read_content, caplog):
    table = LAYOUTS["phoenix: csv"]

    assert read_content(table.decode().encode("cp1252")) == read_content(table)
    assert "read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"), [("Привет, мир", "cp1251"), ("今日は傘が必要ですか", "shift_jis")]
)
def test_another_code_page_is_never_guessed(read_content, text, encoding):
    requests = [traces.request([traces.call(n, text=said)]) for n, said in ((1, "TEXT"), (2, "plain"))]

    result = read_content(lines(requests).replace("TEXT", text).encode(encoding))

    [problem] = result.problems
    assert problem.startswith("file:1: the text is neither UTF-8 nor Western European")
    assert result.calls == [2]


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-01-05T13:00:00.250+01:00",
        "2026-01-05 12:00:00.250000+00:00",
        "2026/01/05 12:00:00.25",
        "05.01.2026 12:00:00,250",
        "5-Jan-26 12:00:00.250",
        "January 5, 2026 at 7:00:00.250 AM GMT-5",
        "46027.5000028935",
        1767614400.25,
        "1.767614400250000e+18",
        [1767614400, 250_000_000],
        1767614400250,
        "1767614400250000",
        START_NS,
    ],
)
def test_spellings_of_a_time(spelling):
    assert time_ns(spelling) == START_NS


def test_a_day_above_12_decides_the_order():
    assert time_ns("1/25/2026 0:00:00") == time_ns("25/01/26 12:00:00 AM") == time_ns("2026-01-25T00:00:00Z")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2026-01-05T12:00:00.250Z", "01/05/2026 12:00:00", "could have the day or the month first"),
        ("2026-01-05T12:00:00.250Z", "2026-01-05 12:00", "has lost its seconds"),
        ("2026-01-05T12:00:00.250Z", "1.76761E+12", "was rounded by a spreadsheet"),
        ("00f067aa0ba902b7", "1.23457E+15", "a spreadsheet has rounded an id"),
    ],
)
def test_what_a_spreadsheet_has_lost_is_named(read_content, old, new, cause):
    events, problems = read_content(LAYOUTS["phoenix: csv"].decode().replace(old, new))

    assert events == []
    assert [bool(re.match(rf"file:\d: .*{cause}", each)) for each in problems] == [True, True]


@pytest.mark.parametrize(
    "value", [None, True, "", "soon", -1, 1e300, float("nan"), "2026-02-30T00:00:00Z", []]
)
def test_what_is_no_time_is_refused(value):
    with pytest.raises(InputError):
        time_ns(value)


def test_a_folder_with_a_trace_spread_over_its_files(tmp_path):
    (tmp_path / "inner").mkdir()
    for number, line in enumerate(text_of("phoenix-jsonl").splitlines()):
        (tmp_path / ("inner" if number % 2 else "") / f"{number}.csv").write_bytes(
            gzip.compress(line.encode())
        )
    (tmp_path / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    (tmp_path / "rotated.json").touch()
    progress = []

    list(read_files([str(tmp_path)], on_problem=pytest.fail, on_progress=progress.append))

    assert read(tmp_path) == clean("phoenix-jsonl")
    assert progress[-1] == total_size([str(tmp_path)])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("README.md", "An example:\n" + lines([traces.request([traces.call(9)])])),
        ("docs/plot.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
        ("notes.txt", "Exported on Monday.\n"),
        ("web.log", "2026-01-05T12:00:00Z stdout F GET /\n"),
    ],
)
def test_what_is_plainly_no_trace_is_skipped_with_a_warning(read_content, caplog, name, content):
    result = read_content(zipped({name: content, "traces": lines([traces.request([traces.call(1)])])}))

    assert (result.calls, result.problems) == ([1], [])
    assert f"file/{name} is skipped" in caplog.text


@pytest.mark.parametrize(
    ("name", "content"),
    [("traces.json", "Bad gateway"), ("traces", '{"error": 1}'), ("traces.txt", '{"resourceSpans": 1')],
)
def test_what_may_have_been_traces_is_an_error(read_content, name, content):
    assert read_content(zipped({name: content})).problems[0].startswith(f"file/{name}")


def test_a_file_that_the_user_names_is_read_whatever_its_name(tmp_path):
    assert read(traces.write(tmp_path / "README.md", traces.request([traces.call(1)]))).calls == [1]


def test_a_zip_on_standard_input():
    content = zipped({"export.csv": SAMPLES["mlflow-csv"].read_bytes()}).decode("utf-8", "surrogateescape")

    result = run_spanferry(
        "convert", "-", "--to", "cylestio", "--content", "full", input=content, errors="surrogateescape"
    )

    assert (result.returncode, result.stderr) == (0, "")
    assert list(map(json.loads, result.stdout.splitlines())) == clean("mlflow-csv").events
