"""Runs a coding agent through a conversation, in a network namespace that has only loopback."""

import asyncio
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

from tests.recorder.coding_agents.conversations import FILES
from tests.recorder.coding_agents.model import AgentModel
from tests.recorder.sandbox import RecordingError

_SECONDS_PER_COMMAND = 200


def _is_isolated():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def isolate():
    """Start this program over in a new network namespace, unless it is in one. No fence holds a binary."""
    if not _is_isolated():
        user = ["--map-root-user"] if os.getuid() else []
        script = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        command = ["unshare", "--net", *user, *script, sys.executable, *sys.orig_argv[1:]]
        # The name of a home is scrubbed, and Codex calls its main agent /root.
        os.execvpe(command[0], command, os.environ | {"HOME": "/"})


def play(agent, mode, conversation, installed, home, collector_url):
    """Hold the conversation with `home` as the agent's home, and return what the model served."""
    if not _is_isolated():
        raise RecordingError("a coding agent may run only where loopback is the one network")
    model = AgentModel(conversation, agent)

    async def hold():
        async with model.running():
            launch = agent.launch(mode, conversation, model.url, home)
            await asyncio.to_thread(_run, launch, mode, installed, home, collector_url)

    asyncio.run(hold())
    if model.unserved:
        raise RecordingError(f"the agent never asked for {len(model.unserved)} of the replies")
    return model.served


def _run(launch, mode, installed, home, collector_url):
    files = launch.files | {f"trip/{name}": text for name, text in FILES.items()} | {"tmp/.keep": ""}
    for name, text in files.items():
        path = Path(home, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("{collector}", collector_url), encoding="utf-8")
    for program in Path(__file__).parent.glob("*.mjs"):
        shutil.copy(program, home)
    (home / "node_modules").symlink_to(installed / "node_modules")
    variables = {"PATH": os.environ["PATH"], "HOME": str(home), "TMPDIR": f"{home}/tmp", "LANG": "C.UTF-8"}
    variables |= launch.variables | mode.variables
    environment = {name: text.replace("{collector}", collector_url) for name, text in variables.items()}
    for command in launch.commands:
        # A turn whose call fails ends with an error status, so the status proves nothing.
        subprocess.run(
            command,
            cwd=home / "trip",
            env=environment,
            stdin=subprocess.DEVNULL,
            timeout=_SECONDS_PER_COMMAND,
            check=False,
        )
