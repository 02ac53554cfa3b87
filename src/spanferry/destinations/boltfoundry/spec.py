"""Describes Bolt Foundry to the rest of spanferry."""

from spanferry.destinations.boltfoundry.client import BoltFoundryClient
from spanferry.destinations.boltfoundry.samples import BoltFoundryRenderer
from spanferry.destinations.boltfoundry.settings import BoltFoundrySettings
from spanferry.settings.exporters import DestinationSpec

BOLT_FOUNDRY = DestinationSpec(
    name="boltfoundry",
    settings_type=BoltFoundrySettings,
    make_renderer=lambda name, _, diagnostics: BoltFoundryRenderer(name, diagnostics),
    make_client=BoltFoundryClient,
    variables={"BF_API_KEY": "api_key"},
    secret_fields=("api_key",),
    needs_content=True,
)
