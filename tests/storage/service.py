"""`spanferry serve` on one state folder, through any number of restarts, with short waits."""

import json
from contextlib import ExitStack, contextmanager

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.delivery.rig import name_of
from tests.storage.traffic import request
from tests.support.processes import run_spanferry, wait_until
from tests.support.serving import Serve

_QUICK_EXPORTER = {"retry_on_failure": {"initial_interval": 0.01, "max_interval": 0.1}}
_QUICK_ASSEMBLY = {"settle_wait": 0.05, "idle_wait": 600}


class Service:
    """A `serve` process that can be killed and started again on its state folder.

    `exporter` is for every destination, and the other keywords are sections of `processors`.
    """

    def __init__(self, folder, *destinations, exporter=None, launcher=(), **processors):
        self.folder = folder
        self.serve = None
        self.log_level = "info"
        self.exporters = {name_of(each): _QUICK_EXPORTER | (exporter or {}) for each in destinations}
        self.processors = processors | {"assembly": _QUICK_ASSEMBLY | processors.get("assembly", {})}
        self.environment = {key: value for each in destinations for key, value in each.environment.items()}
        self._to = [argument for each in destinations for argument in ("--to", each.to)]
        self.launcher = launcher
        self._process = ExitStack()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        config = self.folder.with_name(f"{self.folder.name}.yaml")
        sections = {"exporters": self.exporters, "processors": self.processors}
        config.write_text(json.dumps(sections | {"service": {"logs": {"level": self.log_level}}}))
        arguments = (*self._to, "--config", config, "--state-dir", self.folder)
        serve = Serve(*arguments, environment=self.environment, launcher=self.launcher)
        self.serve = self._process.enter_context(serve)
        return self

    def kill(self):
        self._process.close()

    def restart(self):
        self.kill()
        self.start()

    def offer(self, spans):
        return self.serve.post(request(spans))

    def send(self, spans):
        response = self.offer(spans)
        assert response.status_code == 200, response.text

    def metric(self, name, **labels):
        """Return the sum of a metric's series that have these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.serve.get("/metrics").text)
            for sample in family.samples
            if sample.name.removesuffix("_total") == f"spanferry_{name}"
            and labels.items() <= sample.labels.items()
        )

    def wait_for(self, name, value, **labels):
        wait_until(lambda: self.metric(name, **labels) == value, interval=0.05)

    def queue(self, *arguments, **options):
        return run_spanferry("queue", *arguments, "--state-dir", self.folder, **options)

    @contextmanager
    def unable_to_write(self):
        """Fail every write. Unlike on a full disk, even one over what a file holds already fails."""
        process = psutil.Process(self.serve.process.pid)
        _, hard = before = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (16 * 1024, hard))  # with room for a few lines of its log
        try:
            yield
        finally:
            if process.is_running():
                process.rlimit(psutil.RLIMIT_FSIZE, before)
