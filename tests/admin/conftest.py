"""This module holds the fixture that the admin tests share."""

import pytest

from tests.support.chats import hasty_config
from tests.support.serving import Serve


@pytest.fixture
def serve(local, tmp_path):
    """Yield a `serve` that delivers to `local`, with very short waits between retries."""
    retries = {"initial_interval": "10ms", "max_interval": "50ms"}
    exporters = {"cylestio-local": {"endpoint": local.url, "retry_on_failure": retries}}
    config = hasty_config(
        tmp_path, exporters=exporters, service={"admin": {"allowed_hosts": ["status.example"]}}
    )
    with Serve("--config", config) as running:
        yield running
