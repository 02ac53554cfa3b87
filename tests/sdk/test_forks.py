"""Each process delivers its own calls, and none of its parent's."""

import os
import re
import subprocess
import sys
import textwrap

import httpx
import pytest

from tests.sdk.application import INTEGRATIONS, prompts, run_program
from tests.support.processes import ROOT, wait_until

QUIET = {"PYTHONWARNINGS": "ignore:This process:DeprecationWarning"}  # Python's own, about threads


@pytest.fixture(params=["memory", "state folder"])
def variables(request, tmp_path):
    return QUIET | ({"SPANFERRY_STATE_DIR": str(tmp_path / "state")} if request.param != "memory" else {})


@pytest.mark.parametrize("integration", INTEGRATIONS)
def test_after_a_fork(integration, cloud, variables):
    source = f"""
        provider, flush = set_up_provider({integration!r}, shutdown_on_exit=True)
        call_model(provider, "delivered before")
        assert flush()
        call_model(provider, "waiting at the fork")
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
        call_model(provider, "parent" if child else "child")
    """
    done = run_program(source, cloud, **variables)
    assert (done.returncode, done.stderr) == (0, "")
    assert prompts(cloud) == ["child", "delivered before", "parent", "waiting at the fork"]


@pytest.mark.parametrize("integration", ["attach", "simple"])
def test_multiprocessing_workers_deliver_as_they_end(integration, cloud, variables):
    source = f"""
        import multiprocessing
        provider, _ = set_up_provider({integration!r}, shutdown_on_exit=True)
        call_model(provider, "parent")
        def work(number):
            call_model(provider, str(number))
        pool = multiprocessing.get_context("fork").Pool(3)
        pool.map(work, range(6))
        pool.close()
        pool.join()
    """
    done = run_program(source, cloud, **variables)
    assert (done.stderr, prompts(cloud)) == ("", [*"012345", "parent"])


@pytest.mark.parametrize("integration", ["attach", "simple"])
def test_after_a_fork_under_gevent(integration, cloud, variables):
    source = f"""
        from gevent import monkey
        monkey.patch_all()
        config = dict(processors=dict(assembly=dict(settle_wait="1s")))
        provider, _ = set_up_provider({integration!r}, shutdown_on_exit=True, config=config)
        call_model(provider, "waiting at the fork")
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
        call_model(provider, "parent" if child else "child")
        time.sleep(0 if child else 2.5)  # the parent's call would be due in here
    """
    done = run_program(source, cloud, **variables | {"PYTHONWARNINGS": "ignore"})
    assert done.returncode == 0, done.stderr
    assert "spanferry" not in done.stderr
    assert prompts(cloud) == ["child", "parent", "waiting at the fork"]


def test_patching_after_the_start_is_named_as_the_cause(cloud):
    source = """
        import logging
        class Stop(logging.StreamHandler):
            def flush(self):
                os._exit(0)
        logging.getLogger("spanferry").addHandler(Stop())
        set_up_provider("attach")
        from gevent import monkey
        monkey.patch_all()
        time.sleep(60)
    """
    assert "Patch first" in run_program(source, cloud, PYTHONUNBUFFERED="1").stderr


@pytest.mark.parametrize("tasks_per_child", [2, 100], ids=["replaced", "shut down"])
def test_celery_workers_deliver_as_they_end(tasks_per_child, cloud, variables):
    """Only the first worker makes calls: with this broker, a later one may get SIGKILL at the shutdown."""
    source = f"""
        import celery, signal
        config = dict(processors=dict(assembly=dict(settle_wait="60s")))
        provider, _ = set_up_provider("attach", shutdown_on_exit=True, config=config)
        app = celery.Celery(broker="memory://")
        @app.task(name="work")
        def work(number):
            if number < 2:
                call_model(provider, str(number))
            else:
                os.kill(os.getppid(), signal.SIGTERM)
        for number in range(3):
            work.delay(number)
        limit = "--max-tasks-per-child={tasks_per_child}"
        app.worker_main(["worker", "--concurrency=1", limit, "--without-mingle"])
    """
    run_program(source, cloud, C_FORCE_ROOT="1", **variables)
    assert prompts(cloud) == ["0", "1"]


@pytest.mark.parametrize("workers", ["sync", "gevent"])
def test_gunicorn_with_preload(workers, cloud, variables, tmp_path):
    (tmp_path / "site_app.py").write_text(
        "from tests.sdk.application import call_model, set_up_provider\n"
        "provider, _ = set_up_provider('attach', shutdown_on_exit=True)\n"
        "call_model(provider, 'warming up')\n"
        "def app(environ, start):\n"
        "    call_model(provider, environ['PATH_INFO'])\n"
        "    start('200 OK', [])\n"
        "    return []\n"
    )
    log = tmp_path / "log"
    log.touch()
    options = ["--preload", "--workers", "2", "--bind", "127.0.0.1:0", "--error-logfile", log]
    own = {"SPANFERRY_TO": cloud.to, "PYTHONPATH": str(ROOT), "HOME": str(tmp_path)}
    command = [sys.executable, "-m", "gunicorn", *options, "--worker-class", workers, "site_app:app"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | variables | own) as server:
        try:
            url = wait_until(lambda: re.search(r"Listening at: (\S+)", log.read_text()))[1]
            for number in range(8):
                httpx.get(f"{url}/{number}", trust_env=False, timeout=60).raise_for_status()
        finally:
            server.terminate()
    assert prompts(cloud) == [*(f"/{number}" for number in range(8)), "warming up"]


def test_a_child_does_not_hang_if_spanferry_is_imported_after_the_provider_is_made(cloud):
    """The SDK's fork handler hangs if `concurrent.futures.thread` is first imported after the provider."""
    source = textwrap.dedent(f"""
        import os, signal
        from opentelemetry.sdk.resources import Resource
        from opentelemetry.sdk.trace import TracerProvider
        provider = TracerProvider(resource=Resource({{}}))
        from spanferry import attach
        attach(provider, {cloud.to!r})
        if child := os.fork():
            signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
            signal.alarm(20)
            assert os.waitpid(child, 0)[1] == 0
    """)
    environment = os.environ | cloud.environment | QUIET
    done = subprocess.run([sys.executable, "-c", source], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
