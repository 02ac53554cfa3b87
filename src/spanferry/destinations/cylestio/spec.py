"""Describes the Cylestio cloud to the rest of spanferry."""

from spanferry.destinations.cylestio.client import CylestioClient
from spanferry.destinations.cylestio.events import CylestioRenderer
from spanferry.destinations.cylestio.settings import CylestioSettings
from spanferry.settings.addresses import url_problem
from spanferry.settings.exporters import DestinationSpec

CYLESTIO = DestinationSpec(
    name="cylestio",
    settings_type=CylestioSettings,
    make_renderer=lambda *_: CylestioRenderer(),
    make_client=lambda name, settings, _: CylestioClient(name, settings),
    variables={
        "CYLESTIO_ACCESS_KEY": "access_key",
        "CYLESTIO_AUTH_URL": "auth_url",
        "CYLESTIO_AUTH_PROJECT_ID": "auth_project_id",
    },
    secret_fields=("access_key",),
    validate=lambda settings: [("auth_url", url_problem(settings.auth_url))],
)
