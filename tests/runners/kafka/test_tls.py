"""Client settings reach every client. Neither test broker speaks TLS, so a proxy does it for them."""

import asyncio
import ssl
import threading
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace

import pytest
import trustme

from tests.runners.kafka.conversations import post, turn
from tests.support.brokers import Tansu
from tests.support.fleet import Fleet
from tests.support.processes import free_port, wait_until
from tests.support.stand_ins import CylestioLocal

pytestmark = pytest.mark.system


@contextmanager
def tls_proxy(port, target, authority):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    done = threading.Event()

    async def pump(reader, writer):
        with suppress(OSError), closing(writer):
            while data := await reader.read(65536):
                writer.write(data)

    async def connect(reader, writer):
        replies, requests = await asyncio.open_connection(*target.split(":"))
        await asyncio.gather(pump(reader, requests), pump(replies, writer))

    async def serve():
        with closing(await asyncio.start_server(connect, "127.0.0.1", port, ssl=context)):
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # the proxy's connections end with the killed replica
def test_a_replica_works_over_tls(tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    front = SimpleNamespace(address=f"127.0.0.1:{port}", prepare=lambda *_: None)
    client = {"security.protocol": "ssl", "ssl.ca.location": str(tmp_path / "ca.pem")}
    with (
        Tansu(advertised=front.address) as broker,
        tls_proxy(port, broker.address, authority),
        CylestioLocal() as local,
        Fleet(front, tmp_path, local, partitions=1, client=client) as fleet,
    ):
        post(fleet.add(), turn()).raise_for_status()
        wait_until(lambda: local.count == 6)
