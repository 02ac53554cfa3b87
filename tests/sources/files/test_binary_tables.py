"""Whatever reads from CSV reads alike from Parquet and from a workbook."""

import csv
import gzip
import io
import json
import random
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pyarrow as pa
import pytest
from openpyxl.xml.constants import SHARED_STRINGS
from pyarrow import parquet

from spanferry.sources.files.reader import read_files
from tests.sources.files import traces
from tests.sources.files.layouts import ATTRIBUTES, CALL, LAYOUTS, START, START_NS, TRACE
from tests.sources.files.reading import SAMPLES, read
from tests.sources.files.test_damage import check_survives, damaged_bytes
from tests.sources.files.test_forms import tarred, zipped
from tests.support.processes import run_spanferry

TABLES = {name: content for name, content in LAYOUTS.items() if "csv" in name}
TABLES |= {name: path.read_bytes() for name, path in SAMPLES.items() if name.endswith("csv")}
HEADER = ["trace_id", "span_id", "start_time", "attributes"]


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode())))


def call_row(number, **options):
    return [f"{number:032x}", f"{number:016x}", START, json.dumps(traces.chat(number, **options))]


def saved(table, **options):
    parquet.write_table(table, data := io.BytesIO(), **options)
    return data.getvalue()


def as_parquet(rows, **options):
    return saved(pa.table(list(map(list, zip(*rows[1:], strict=True))), names=rows[0]), **options)


def as_workbook(*sheets):
    workbook = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append(row)
    workbook.save(data := io.BytesIO())
    return data.getvalue()


def with_shared_strings(rows):
    """Write a workbook as Excel does, with all text in one table. openpyxl puts it in the cells."""
    with zipfile.ZipFile(io.BytesIO(as_workbook([]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    namespace = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    texts = "".join(f"<si><t>{cell}</t></si>" for row in rows for cell in row)
    cells = ("".join(f'<c t="s"><v>{4 * n + i}</v></c>' for i in range(4)) for n in range(len(rows)))
    sheet = "".join(f"<row>{row}</row>" for row in cells)
    parts["xl/sharedStrings.xml"] = f"<sst {namespace}>{texts}</sst>"
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet {namespace}><sheetData>{sheet}</sheetData></worksheet>"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", listed.encode())
    return zipped(parts)


both = pytest.mark.parametrize("write", [as_parquet, as_workbook])


@both
@pytest.mark.parametrize("name", TABLES)
def test_every_table_reads_as_its_csv_does(read_content, write, name):
    assert read_content(write(rows_of(TABLES[name]))) == read_content(TABLES[name])


@both
@pytest.mark.parametrize("pack", [gzip.compress, tarred, lambda data: zipped({"a/b": data})])
def test_packed(read_content, write, pack):
    assert read_content(pack(write([HEADER, call_row(1)]))).calls == [1]


@both
def test_on_standard_input(write):
    content = write([HEADER, call_row(1)]).decode("utf-8", "surrogateescape")

    result = run_spanferry("inspect", "-", "--json", input=content, errors="surrogateescape")

    assert (result.returncode, json.loads(result.stdout)["totals"]["calls"]) == (0, 1)


@both
def test_other_columns_are_refused_once(read_content, write):
    [problem] = read_content(write([["name", "age"], ["Ada", 36], ["Bob", 7]])).problems

    assert "known format" in problem


@both
def test_damaged_bytes(read_content, write):
    rng, content = random.Random(1), write([HEADER, call_row(1)])
    for _ in range(25):
        check_survives(read_content, damaged_bytes(content, rng))


def test_parquet_s_own_types(tmp_path):
    time = pa.timestamp("ns", "Asia/Tokyo")
    event = pa.struct(
        {"name": pa.string(), "timestamp": time, "attributes": pa.map_(pa.string(), pa.string())}
    )
    columns = {
        "trace_id": pa.array([bytes.fromhex(TRACE)], pa.binary(16)),
        "span_id": pa.array([CALL.encode()]),
        "start_time": pa.array([START_NS + 1], time),
        "name": pa.array(["chat"]).dictionary_encode(),
        "attributes": [ATTRIBUTES | {"of.another.row": None}],
        "events": pa.array([[("retry", START_NS + 2, {"n": "1"})]], pa.list_(event)),
    }
    (path := tmp_path / "file").write_bytes(saved(pa.table(columns)))

    [[span]] = [batch.spans for batch in read_files([str(path)], on_problem=pytest.fail)]

    assert (span.trace_id, span.span_id, span.name, span.start_ns) == (TRACE, CALL, "chat", START_NS + 1)
    assert span.attributes == ATTRIBUTES
    assert [(e.name, e.time_ns, e.attributes) for e in span.events] == [("retry", START_NS + 2, {"n": "1"})]


def test_a_damaged_row_group_costs_only_its_rows(read_content):
    content = as_parquet([HEADER, *map(call_row, (1, 2, 3))], row_group_size=1)
    start = parquet.ParquetFile(io.BytesIO(content)).metadata.row_group(1).column(3).data_page_offset

    result = read_content(content[:start] + b"\xff" * 8 + content[start + 8 :])

    assert result.calls == [1, 3]
    assert [problem[:36] for problem in result.problems] == ["file:2: the rows up to 2 are damaged"]


def test_a_workbook_as_people_edit_it(read_content, caplog):
    first, second = call_row(1), call_row(2)
    first[2] = datetime.fromisoformat(START[:-1])
    second[2] = first[2] + timedelta(seconds=1)
    edited = [["Traces of January"], [], [None, *HEADER], [None, *first], []]

    result = read_content(as_workbook([["Notes"]], edited, [HEADER, second]))

    assert (result.calls, result.problems) == ([1, 2], [])
    assert result.events[0]["timestamp"] == "2026-01-05T12:00:00.250000Z"
    assert "file/Sheet is skipped" in caplog.text


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [(1, 1234567890123456, "has rounded an id"), (3, "{" * 40_000, "was cut at Excel's limit")],
    ids=["id", "text"],
)
def test_what_a_workbook_has_lost_is_named(read_content, column, cell, cause):
    damaged = call_row(1)
    damaged[column] = cell

    result = read_content(as_workbook([HEADER, damaged, call_row(2)]))

    [problem] = result.problems
    assert (result.calls, problem[:7], cause in problem) == ([2], "file:2:", True)


@pytest.mark.parametrize("write", [lambda rows: as_parquet(rows, write_batch_size=16), with_shared_strings])
def test_a_large_table_is_never_held_whole(tmp_path, write):
    rows = [call_row(number, text="word " * 6000) for number in range(1, 1001)]
    (path := tmp_path / "large").write_bytes(write([HEADER, *rows]))
    spans, native = 0, 0
    tracemalloc.start()
    try:
        for batch in read_files([str(path)], on_problem=pytest.fail):
            spans, native = spans + len(batch.spans), max(native, pa.total_allocated_bytes())
        peak = tracemalloc.get_traced_memory()[1] + native
    finally:
        tracemalloc.stop()

    assert spans == len(rows)
    assert peak < sum(len(row[3]) for row in rows)


@pytest.mark.parametrize(("write", "library"), [(as_parquet, "pyarrow"), (as_workbook, "openpyxl")])
def test_without_the_extra_the_error_names_it_and_other_files_are_read(tmp_path, write, library):
    (path := tmp_path / "table").write_bytes(write([HEADER, call_row(1)]))
    program = f"import sys; sys.modules['{library}'] = None; from spanferry.cli.main import main; main()"
    arguments = ["convert", path, SAMPLES["zipkin-json"], "--to", "cylestio"]

    result = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, check=False)

    assert result.returncode == 1
    assert b"need an extra: pip install 'spanferry[tables]'" in result.stderr
    assert len(result.stdout.splitlines()) == len(read(SAMPLES["zipkin-json"]).events)
