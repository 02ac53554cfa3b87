"""Runs the `spanferry` beside this Python on a file of traces, with nothing of the checkout on the path."""

import json
import re
import subprocess
import sys
import urllib.request
from importlib.resources import files
from pathlib import Path

command, traces = Path(sys.executable).with_name("spanferry"), Path(sys.argv[1])
fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open

assert files("spanferry").joinpath("py.typed").is_file()

converted = subprocess.check_output([command, "convert", traces, "--to", "cylestio"])
calls = [json.loads(line)["name"] for line in converted.splitlines()].count("llm.call.start")
assert calls

# The libraries for tables are an extra, which an error names.
refused = subprocess.run([command, "inspect", "-"], input=b"PAR1", capture_output=True)
assert b"spanferry[tables]" in refused.stderr

ports = [word for flag in ("--grpc", "--http", "--admin") for word in (flag, "127.0.0.1:0")]
with subprocess.Popen([command, "serve", *ports], stdout=-1, stderr=-1, text=True) as serve:
    try:
        said = "".join(serve.stderr.readline() for _ in range(4))
        otlp, page = (
            re.search(start + r"([\d.]+:\d+)", said)[1] for start in ("HTTP on ", "page on http://")
        )
        for line in traces.read_bytes().splitlines():
            fetch(
                urllib.request.Request(f"http://{otlp}/v1/traces", line, {"Content-Type": "application/json"})
            )
        assert b"<title>spanferry" in fetch(f"http://{page}/").read()
    finally:
        serve.terminate()
    assert len(serve.stdout.readlines()) == calls
assert serve.returncode == 0
