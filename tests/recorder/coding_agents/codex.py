"""OpenAI's Codex, through its app server or `codex exec`."""

import base64
import json

from tests.recorder.coding_agents.agent import Agent, Launch, Mode
from tests.recorder.coding_agents.apis import SCRIPT
from tests.recorder.coding_agents.conversations import EMAIL, INSTRUCTIONS


def _exporter(key, signal):
    return f'otel.{key}.otlp-http = {{ endpoint = "{{collector}}/v1/{signal}", protocol = "binary" }}'


_LOGS, _TRACES = _exporter("exporter", "logs"), _exporter("trace_exporter", "traces")
_CONTENT = ("otel.log_user_prompt = true", "otel.log_agent_responses = true")
_BOTH = (_LOGS, _TRACES, *_CONTENT, "otel.log_sse_deltas = false")
_TELLING_KEYS = {"call_id", "gen_ai.usage.input_tokens"}
_CONFIG = """
model = "{model}"
model_provider = "scripted"
model_instructions_file = "{home}/instructions.md"
chatgpt_base_url = "{url}"
sandbox_mode = "danger-full-access"
web_search = "disabled"
check_for_update_on_startup = false
analytics.enabled = false
features.apps = false
features.plugins = false
features.enable_request_compression = false
features.shell_snapshot = false

[model_providers.scripted]
name = "OpenAI"
base_url = "{url}/v1"
requires_openai_auth = true
supports_websockets = {websocket}
request_max_retries = {retries}
stream_max_retries = {retries}
"""


def _account():
    claims = {"email": EMAIL, "https://api.openai.com/auth": {"chatgpt_account_id": "account-7731"}}
    parts = ({"alg": "none"}, claims | {"exp": 4102444800}, "unsigned")
    token = ".".join(base64.urlsafe_b64encode(json.dumps(p).encode()).decode().rstrip("=") for p in parts)
    tokens = {"id_token": token, "access_token": token, "refresh_token": "", "account_id": "account-7731"}
    return {"auth_mode": "chatgpt", "tokens": tokens, "last_refresh": "2099-01-01T00:00:00Z"}


class Codex(Agent):
    name, package, vendor = "codex", "@openai/codex@0.177.3", "openai"
    model = "gpt-5.5"  # the last that calls tools directly
    modes = {
        "logs": Mode("Log records, with prompts and replies.", settings=(_LOGS, *_CONTENT), logged_in=True),
        "default": Mode("`codex exec`, with no switch for content.", settings=(_LOGS,), one_shot=True),
        "traces": Mode("Traces alone.", settings=(_TRACES, *_CONTENT)),
        "logs-and-traces": Mode("Both signals.", settings=_BOTH),
        "websocket-logs": Mode("Log records, over a WebSocket.", settings=(_LOGS, *_CONTENT), websocket=True),
        "websocket-logs-and-traces": Mode("Both signals, over a WebSocket.", settings=_BOTH, websocket=True),
    }

    def launch(self, mode, conversation, model_url, home):
        websocket, retries = json.dumps(mode.websocket), min(conversation.retries, 1)
        config = _CONFIG.format(
            home=home, url=model_url, websocket=websocket, retries=retries, model=self.model
        )
        agents = ["features.multi_agent_v2 = true"] if conversation.needs else []
        files = {
            "instructions.md": INSTRUCTIONS,
            ".codex/config.toml": "\n".join([*mode.settings, *agents, config]),
            ".codex/auth.json": json.dumps(_account() if mode.logged_in else {"OPENAI_API_KEY": "unused"}),
            ".codex/rules/default.rules": 'prefix_rule(pattern=["rm"], decision="forbidden")',
        }
        if not mode.one_shot:
            return Launch(files, {}, [["node", f"{home}/ask_codex.mjs", *conversation.turns]])
        command = [f"{home}/node_modules/.bin/codex", "exec", "--skip-git-repo-check"]
        commands = [
            [*command, *(["resume", "--last"] if number else []), question]
            for number, question in enumerate(conversation.turns)
        ]
        return Launch(files, {}, commands)

    def is_side_call(self, body, request):
        return '"compaction"' in body["client_metadata"].get("x-codex-turn-metadata", "")

    def sessions(self, served):
        ids = served.request["client_metadata"]  # they differ in a sub-agent
        return list(dict.fromkeys([ids["session_id"], ids["thread_id"]]))

    def shell(self, command):
        return "exec_command", {"cmd": command, "login": False}

    def spawn(self, errand):
        return "collaboration.spawn_agent", {"task_name": "helper", "message": errand, "fork_turns": "none"}

    def wait(self, _):
        return "collaboration.wait_agent", {"timeout_ms": 20000}

    def span_matters(self, span):
        """Codex exports hundreds of spans a turn, most of which time file reads and locks."""
        keys = {attribute["key"] for attribute in span.get("attributes", [])}
        telling = span.get("events") or span.get("status", {}).get("code") or keys & _TELLING_KEYS
        return bool(telling) or span["name"].startswith(("codex.", "responses"))


class CodexInCodeMode(Codex):
    """Codex's newer models have one tool, which runs a script that calls the other tools."""

    model = "gpt-6-sol"
    modes = {
        "code-mode-logs": Mode("Log records, in code mode.", settings=(_LOGS, *_CONTENT)),
        "code-mode-logs-and-traces": Mode("Both signals, in code mode.", settings=_BOTH),
    }

    def call_in_script(self, command):
        return super().shell(command)

    def shell(self, command):
        name, arguments = self.call_in_script(command)
        return "exec", {SCRIPT: f"text((await tools.{name}({json.dumps(arguments)})).output)"}
