"""Real `spanferry serve --kafka` processes that share one set of topics."""

import re
import uuid
from contextlib import ExitStack

import yaml

from tests.support.processes import run_spanferry, wait_until
from tests.support.serving import Serve

# The shortest that a broker allows by default, so that a dead replica is soon missed.
_QUICK_GROUP = {"session.timeout.ms": "6000", "heartbeat.interval.ms": "300", "fetch.wait.max.ms": "100"}


def fresh_prefix():
    """Return a new topic prefix, so that a test on a real cluster touches no other topics."""
    return f"test-{uuid.uuid4().hex[:8]}"


def metric(replica, name):
    """Return the sum of a metric's series, or of those whose labels start as `name` does."""
    pattern = rf"^spanferry_{re.escape(name)}(?:_total)?(?:[{{,}}]\S*)? (\S+)$"
    return sum(map(float, re.findall(pattern, replica.get("/metrics").text, re.MULTILINE)))


class Fleet(ExitStack):
    """A group of replicas with their own topics, which are stopped when it is closed."""

    def __init__(self, broker, folder, *destinations, partitions=6, client=(), **sections):
        super().__init__()
        self.prefix = fresh_prefix()
        self.partitions = partitions
        self.replicas = []
        self._destinations = destinations
        kafka = {"topic_prefix": self.prefix, "partitions": partitions, "client": _QUICK_GROUP | dict(client)}
        settings = {"service": {"kafka": kafka}, "processors": {"assembly": {"settle_wait": "1s"}}} | sections
        config = folder / f"{self.prefix}.yaml"
        config.write_text(yaml.safe_dump(settings))
        self.flags = ["--kafka", broker.address, "--config", config]
        broker.prepare(self.prefix, partitions)

    @property
    def running(self):
        return [replica for replica in self.replicas if replica.process.poll() is None]

    def add(self, *arguments):
        return self.grow(1, *arguments)[0]

    def grow(self, count, *arguments):
        to = [word for each in self._destinations for word in ("--to", each.to)]
        environment = {
            name: value
            for each in self._destinations
            for name, value in getattr(each, "environment", {}).items()
        }
        started = [Serve(*self.flags, *to, *arguments, environment=environment) for _ in range(count)]
        for replica in started:
            self.push(replica)
        self.replicas += [replica.__enter__() for replica in started]
        return started

    def wait_for_balance(self):
        def is_even():
            owned = [metric(replica, "kafka_partitions") for replica in self.running]
            return sum(owned) == self.partitions and max(owned) - min(owned) <= 1

        wait_until(is_even, timeout=120, interval=0.2)

    def total(self, name):
        return sum(metric(replica, name) for replica in self.running)

    def queue(self, *arguments):
        return run_spanferry("queue", *arguments, *self.flags)
