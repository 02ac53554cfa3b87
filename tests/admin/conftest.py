import pytest

from tests.support.chats import hasty_config
from tests.support.serving import Serve


@pytest.fixture
def serve(local, tmp_path):
    """Delivers to `local`, and gives up on it, and tries it again, without delay."""
    retries = {"initial_interval": "10ms", "max_interval": "50ms"}
    exporters = {"cylestio-local": {"endpoint": local.url, "retry_on_failure": retries}}
    config = hasty_config(
        tmp_path, exporters=exporters, service={"admin": {"allowed_hosts": ["ferry.example"]}}
    )
    with Serve("--config", config) as running:
        yield running
