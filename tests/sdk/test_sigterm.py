"""SIGTERM delivers buffered data, and then has exactly its usual effect."""

import os
import subprocess
import sys
import textwrap
import time
from signal import SIGTERM

import pytest

from tests.sdk.application import INTEGRATIONS, LONG_WAITS, MAX_EXPECTED_SECONDS, names, prompts, run_program
from tests.support.processes import ROOT
from tests.support.stand_ins import Fault

KILLED = -SIGTERM
WAIT = "print('ready', flush=True)\ntime.sleep(100)"


def start(integration="attach", **service):
    config = LONG_WAITS | {"service": service}
    arguments = f"{integration!r}, shutdown_on_exit=True, config={config}"
    return f"provider, flush = set_up_provider({arguments})\ncall_model(provider)"


@pytest.fixture
def terminate(cloud, tmp_path):
    """Run a program until it prints a line, and send SIGTERM. Return its status and its later output."""

    def terminate(*parts, **variables):
        imports = (
            "import os, signal, sys, time\nfrom tests.sdk.application import call_model, set_up_provider"
        )
        (tmp_path / "program.py").write_text("\n".join(map(textwrap.dedent, (imports, *parts))))
        own = {"SPANFERRY_TO": cloud.to, "PYTHONPATH": str(ROOT), "OTEL_BSP_SCHEDULE_DELAY": "600000"}
        command, pipe = [sys.executable, "-u", tmp_path / "program.py"], subprocess.PIPE
        environment = os.environ | own | variables
        with subprocess.Popen(command, env=environment, stdout=pipe, stderr=pipe, bufsize=0) as process:
            try:
                assert process.stdout.readline() == b"ready\n", process.stderr.read()
                process.terminate()
                out, err = process.communicate(timeout=60)
            finally:
                process.kill()
        terminate.stderr = err.decode()
        return process.returncode, out.decode().split()

    return terminate


@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_with_no_handler_the_process_delivers_and_is_killed(integration, terminate, cloud):
    exiting = "import atexit\natexit.register(print, 'atexit')"
    assert terminate(exiting, start(integration), WAIT) == (KILLED, [])
    assert names(cloud) == ["session.start", "llm.call.start", "llm.call.finish", "session.end"]
    assert terminate.stderr == ""


@pytest.mark.parametrize("is_set_first", [True, False], ids=["set before", "set after"])
@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("sys.exit(3)", 3),
        ("os._exit(4)", 4),
        ("signal.signal(number, signal.SIG_DFL); signal.raise_signal(number)", KILLED),
    ],
)
def test_the_applications_handler_runs_once(is_set_first, ending, status, terminate, cloud):
    handler = f"""
        def handle(number, frame):
            print("handled", number, frame is not None)
            {ending}
        assert signal.signal(signal.SIGTERM, handle) is signal.SIG_DFL
    """
    parts = (handler, start()) if is_set_first else (start(), handler)
    own = "assert signal.getsignal(signal.SIGTERM) is handle"
    assert terminate(*parts, own, WAIT) == (status, ["handled", "15", "True"])
    assert prompts(cloud) == ["Hello?"]


def test_a_handler_may_let_the_process_live_on(terminate, cloud):
    program = """
        import asyncio
        async def main():
            stopping = asyncio.Event()
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
            print("ready")
            await stopping.wait()
            call_model(provider, "later")
        asyncio.run(main())
    """
    assert terminate(start(), program) == (0, [])
    assert prompts(cloud) == ["Hello?", "later"]


def test_an_ignored_signal_stays_ignored_also_in_a_program_that_is_started(cloud):
    child = "import signal; print(signal.getsignal(signal.SIGTERM) is signal.SIG_IGN)"
    source = f"""
        import signal, subprocess
        provider, _ = set_up_provider("attach", shutdown_on_exit=True)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        signal.raise_signal(signal.SIGTERM)
        subprocess.run([sys.executable, "-c", {child!r}])
        call_model(provider)
    """
    done = run_program(source, cloud)
    assert (done.returncode, done.stdout, prompts(cloud)) == (0, "True\n", ["Hello?"])


def test_a_main_thread_that_never_returns_to_python_does_not_keep_the_process(terminate, cloud):
    stuck = """
        import sqlite3, threading
        threading.Timer(0.5, print, ["ready"]).start()
        endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"
        sqlite3.connect(":memory:").execute(endless)
    """
    assert terminate(start(), stuck) == (KILLED, [])
    assert prompts(cloud) == ["Hello?"]


def test_a_batch_processor_that_is_shutting_down_may_finish_its_export(cloud):
    source = """
        import signal
        from opentelemetry.sdk.trace.export import BatchSpanProcessor
        class Interrupted(SpanferryExporter):
            def export(self, spans):
                os.kill(os.getpid(), signal.SIGTERM)
                time.sleep(0.2)
                return super().export(spans)
        provider = new_provider()
        provider.add_span_processor(BatchSpanProcessor(Interrupted(), schedule_delay_millis=600_000))
        call_model(provider)
        provider.shutdown()
        time.sleep(100)
    """
    done = run_program(source, cloud)
    assert (done.returncode, done.stderr, prompts(cloud)) == (KILLED, "", ["Hello?"])


@pytest.mark.parametrize("holder", ["provider.add_span_processor(Holder())", "log.addHandler(Holder())"])
def test_the_main_thread_first_gives_up_a_lock_that_delivery_needs(holder, cloud):
    source = f"""
        import logging, signal, threading
        from opentelemetry.sdk.trace.export import BatchSpanProcessor, SpanProcessor
        lock, log = threading.Lock(), logging.getLogger("app")
        class Locking(SpanferryExporter):
            def export(self, spans):
                with lock:
                    return super().export(spans)
        class Holder(SpanProcessor, logging.NullHandler):
            def on_end(self, _):
                with lock:
                    signal.raise_signal(signal.SIGTERM)
            handle = on_end
        provider = new_provider()
        provider.add_span_processor(BatchSpanProcessor(Locking(), schedule_delay_millis=600_000))
        {holder}
        call_model(provider)
        log.warning("Asked")
        print("went on", flush=True)
    """
    done = run_program(source, cloud)
    assert (done.returncode, done.stdout, prompts(cloud)) == (KILLED, "", ["Hello?"])


def test_a_start_on_another_thread(terminate, cloud):
    on_a_thread = f"""
        import threading
        thread = threading.Thread(target=exec, args=({start()!r}, globals()))
        thread.start()
        thread.join()
    """
    assert terminate(on_a_thread, WAIT) == (KILLED, [])
    assert prompts(cloud) == ["Hello?"]


def test_under_gevent(terminate, cloud):
    patch = "from gevent import monkey\nmonkey.patch_all()"
    assert terminate(patch, start(), WAIT, PYTHONWARNINGS="ignore") == (KILLED, [])
    assert prompts(cloud) == ["Hello?"]


def test_a_child_that_made_no_call_is_killed_and_its_parent_lives(cloud):
    source = """
        import signal
        provider, _ = set_up_provider("attach", shutdown_on_exit=True)
        if (child := os.fork()) == 0:
            time.sleep(100)
        os.kill(child, signal.SIGTERM)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        time.sleep(0.5)
        call_model(provider)
    """
    done = run_program(source, cloud)
    assert (done.returncode, int(done.stdout), prompts(cloud)) == (0, KILLED, ["Hello?"])


def test_a_silent_destination_delays_the_end_only_by_the_timeout(terminate, cloud):
    cloud.fault = Fault(delay=120)
    started = time.monotonic()
    assert terminate(start(shutdown_timeout="300ms"), WAIT) == (KILLED, [])
    assert time.monotonic() - started < MAX_EXPECTED_SECONDS
    assert "4 events that cylestio has not accepted" in terminate.stderr


def test_what_cannot_be_delivered_waits_in_the_state_folder(terminate, cloud, tmp_path):
    state = {"SPANFERRY_STATE_DIR": str(tmp_path / "state")}
    cloud.fault = Fault(503)
    assert terminate(start(shutdown_timeout="2s"), WAIT, **state) == (KILLED, [])
    cloud.fault = None
    run_program("assert set_up_provider('attach')[1]()", cloud, **state)
    assert prompts(cloud) == ["Hello?"]


@pytest.mark.parametrize(
    ("service", "variables"),
    [({"flush_on_sigterm": False}, {}), ({}, {"SPANFERRY_FLUSH_ON_SIGTERM": "false"})],
)
def test_a_setting_leaves_signals_alone(service, variables, terminate, cloud):
    untouched = "assert signal.signal is original"
    assert terminate("original = signal.signal", start(**service), untouched, WAIT, **variables)[0] == KILLED
    assert cloud.stored == []


@pytest.mark.parametrize("integration", INTEGRATIONS)
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_pool_that_is_left_delivers_every_workers_calls(method, integration, cloud, tmp_path):
    """`with Pool()` ends its workers with SIGTERM."""
    source = f"""
        import multiprocessing
        from tests.sdk.application import call_model, set_up_provider
        provider, _ = set_up_provider({integration!r}, shutdown_on_exit=True, config={LONG_WAITS})
        def work(number):
            call_model(provider, str(number))
        if __name__ == "__main__":
            call_model(provider, "parent")
            with multiprocessing.get_context({method!r}).Pool(2) as pool:
                pool.map(work, range(6))
    """
    (tmp_path / "program.py").write_text(textwrap.dedent(source))
    own = {"SPANFERRY_TO": cloud.to, "PYTHONPATH": str(ROOT), "PYTHONWARNINGS": "ignore::DeprecationWarning"}
    command = [sys.executable, tmp_path / "program.py"]
    done = subprocess.run(command, env=os.environ | own, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr, prompts(cloud)) == (0, "", [*"012345", "parent"])
