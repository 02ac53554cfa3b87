"""Defines the flags that several commands share, and loads the settings from them."""

from typing import Any

import click

from spanferry.destinations.registry import DESTINATIONS
from spanferry.diagnostics.logs import configure_logs
from spanferry.errors import SettingsError
from spanferry.settings.load import load_settings
from spanferry.settings.schema import Settings

CONTENT_NOTICES = {
    "masked": "Content is masked: prompts are still sent, and names and street addresses are not recognised. "
    "--content none sends no text.",
    "full": "Content is sent in full, with nothing masked.",
    "none": "Only metadata is sent: no prompts, answers or tool arguments.",
}


def _complete_destination(_context: click.Context, _parameter: click.Parameter, prefix: str) -> list[str]:
    return [name for name in DESTINATIONS if name.startswith(prefix)]


to_option = click.option(
    "--to",
    metavar="DEST",
    multiple=True,
    shell_complete=_complete_destination,
    help=f"{', '.join(DESTINATIONS)}, or an exporter of the settings file; each may have =BASE_URL. "
    "[env: SPANFERRY_TO]",
)
content_option = click.option(
    "--content",
    type=click.Choice(["masked", "full", "none"]),
    help="What of the messages may leave. masked hides keys, e-mail addresses and the like, but not names. "
    "[env: SPANFERRY_CONTENT; default: masked]",
)
config_option = click.option(
    "--config", metavar="FILE", type=click.Path(), help="Settings in YAML. [env: SPANFERRY_CONFIG]"
)
state_dir_option = click.option(
    "--state-dir",
    metavar="FOLDER",
    type=click.Path(file_okay=False),
    help="Where data waits. [env: SPANFERRY_STATE_DIR; default: the user's state folder]",
)


def load_command_settings(**flags: Any) -> Settings:
    """Load the settings, and configure logging from them."""
    settings = load_settings(DESTINATIONS, **flags, as_flags=True)
    configure_logs(settings.service.logs.level, settings.service.logs.encoding)
    return settings


def require_destination(settings: Settings) -> None:
    if not settings.exporters:
        raise SettingsError(f"No destination is set: give --to with one of {', '.join(DESTINATIONS)}")
