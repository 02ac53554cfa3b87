"""What a program printed is read from behind the prefixes and entries of a log."""

import json
from functools import partial
from itertools import zip_longest

import pytest

from tests.sources.files import traces
from tests.sources.files.layouts import lines
from tests.sources.files.reading import SAMPLES, read
from tests.sources.files.test_damage import CONSOLE

TIME = "2026-01-05T12:00:00.250000000Z"
STREAMS = ("stdout", "stderr")


def pieces(line, size):
    """Yield each piece of a line, and whether it is the last."""
    starts = range(0, len(line) or 1, size)
    return ((line[start : start + size], start == starts[-1]) for start in starts)


def prefixed(prefix, source, line):
    return [prefix.format(source) + line]


def cri(source, line):
    return [f"{TIME} {STREAMS[source]} {'PF'[last]} {text}" for text, last in pieces(line, 40)]


def docker(source, line):
    entries = ({"log": text + "\n" * last, "stream": STREAMS[source]} for text, last in pieces(line, 40))
    return [json.dumps(entry | {"time": TIME}) for entry in entries]


def journal(source, line):
    common = {"__REALTIME_TIMESTAMP": "1", "_PID": str(source)}
    return [
        json.dumps(common | {"MESSAGE": text} | ({} if last else {"_LINE_BREAK": "line-max"}))
        for text, last in pieces(line, 40)
    ]


def cloudwatch(source, line):
    return [json.dumps({"timestamp": 1, "message": line, "logStreamName": f"task/{source}"})]


PREFIXES = {
    "journalctl": "Jan 05 12:00:00 host python[{}]: ",
    "short-precise": "Jan 05 12:00:00.250000 python[{}]: ",
    "short-iso": "2026-01-05T12:00:00+00:00 host python[{}]: ",
    "with-unit": "Mon 2026-01-05 12:00:00 UTC host shop@a.service[{}]: ",
    "short-monotonic": "[   12.250000] host python[{}]: ",
    "compose": "shop-{}  | ",
    "compose in colour": "\x1b[36mshop-{}  | \x1b[0m",
    "compose with times": f"shop-{{}}  | {TIME} ",
    "kubectl": "[pod/shop-7d9/app-{}] ",
    "kubectl with times": f"[pod/shop-{{}}/app] {TIME} ",
    "aws logs tail": "2026-01-05T12:00:00.250000+00:00 ecs/shop/{} ",
}
LOGS = {name: partial(prefixed, prefix) for name, prefix in PREFIXES.items()}
LOGS |= {write.__name__: write for write in (cri, docker, journal, cloudwatch)}


def interleaved(write, *outputs):
    logs = (
        [entry for line in text.splitlines() for entry in write(n, line)] for n, text in enumerate(outputs)
    )
    return "".join(f"{entry}\n" for row in zip_longest(*logs) for entry in row if entry)


def console(*numbers):
    return "Started\n" + lines([CONSOLE[n - 1] for n in numbers], indent=4) + '{"level": "info"}\n'


def otlp(*numbers, **options):
    return (
        "Started\n" + lines(traces.request([traces.call(n, **options)]) for n in numbers) + '{"level": 1}\n'
    )


@pytest.mark.parametrize("output", [console, otlp])
@pytest.mark.parametrize("log", LOGS)
def test_two_interleaved_outputs(read_content, log, output):
    result = read_content(interleaved(LOGS[log], output(1, 3), output(2)))

    assert (result.calls, result.problems) == ([1, 2, 3], [])


@pytest.mark.parametrize("log", ["journalctl", "cri"])
def test_python_beside_javascript(read_content, log):
    paths = SAMPLES["console-txt"], SAMPLES["javascript-console"]

    assert read_content(interleaved(LOGS[log], *(p.read_text(encoding="utf-8") for p in paths))) == read(
        *paths
    )


@pytest.mark.parametrize("output", [console, otlp])
@pytest.mark.parametrize("log", ["compose", "docker"])
def test_a_broken_record_has_its_line_in_the_file(read_content, log, output):
    content = interleaved(LOGS[log], output(1, 3), output(2).replace('"name": "chat"', '"name": "chat" 7'))

    result = read_content(content)

    [problem] = result.problems
    assert result.calls == [1, 3]
    assert "{" in (line := content.splitlines()[int(problem.split(":")[1]) - 1])
    assert "shop-1" in line or "stderr" in line


def test_records_after_much_other_output(read_content):
    result = read_content(interleaved(LOGS["compose"], "GET /health\n" * 5000 + console(1)))

    assert (result.calls, result.problems) == ([1], [])


@pytest.mark.parametrize(
    ("prefix", "size", "joint"),
    [(f"{TIME} ", 16 << 10, f"{TIME} "), (PREFIXES["journalctl"], 48 << 10, "\n" + PREFIXES["journalctl"])],
)
def test_a_long_line_that_was_split_is_whole_again(read_content, prefix, size, joint):
    line = json.dumps(traces.request([traces.call(1, text="word " * 20_000)]))

    content = prefix.format(7) + joint.format(7).join(text for text, _ in pieces(line, size)) + "\n"

    assert read_content(content) == read_content(line)


def test_a_line_that_was_split_within_a_character(read_content):
    line = json.dumps(traces.request([traces.call(1, text="TEXT")])).replace("TEXT", "傘").encode()
    cut, start = line.index("傘".encode()) + 1, f"{TIME} stdout ".encode()

    assert read_content(b"%bP %b\n%bF %b\n" % (start, line[:cut], start, line[cut:])) == read_content(line)


@pytest.mark.parametrize(
    ("line_end", "encoding"), [("\r\n", "utf-16"), ("\r\n", "utf-8-sig"), ("\r", "utf-8")]
)
def test_a_log_that_was_saved_again(read_content, line_end, encoding):
    content = interleaved(cri, console(1), console(2)).replace("\n", line_end).encode(encoding)

    assert read_content(content).calls == [1, 2]


def test_a_message_that_journalctl_left_out_is_named(read_content):
    [problem] = read_content({"__REALTIME_TIMESTAMP": "1", "MESSAGE": None}).problems

    assert problem.endswith("run it with --all")
