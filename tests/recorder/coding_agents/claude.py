"""Claude Code, and the Agent SDK that drives it."""

import json

from tests.recorder.coding_agents.agent import SESSION, Agent, Launch, Mode
from tests.recorder.coding_agents.conversations import EMAIL, INSTRUCTIONS

_MODEL = "claude-sonnet-4-5"
_OTLP = {
    "CLAUDE_CODE_ENABLE_TELEMETRY": "1",
    "OTEL_EXPORTER_OTLP_PROTOCOL": "http/protobuf",
    "OTEL_EXPORTER_OTLP_ENDPOINT": "{collector}",
}
_LOGS = _OTLP | {"OTEL_LOGS_EXPORTER": "otlp"}
_TRACES = _OTLP | {"OTEL_TRACES_EXPORTER": "otlp", "CLAUDE_CODE_ENHANCED_TELEMETRY_BETA": "1"}


def _switches(*names):
    return {f"OTEL_LOG_{name}": "1" for name in names}


_CONTENT = _switches("USER_PROMPTS", "TOOL_DETAILS", "TOOL_CONTENT")
_ALL = _CONTENT | _switches(
    "ASSISTANT_RESPONSES", "RAW_API_BODIES", "SYSTEM_PROMPTS", "TOOL_NAMES", "MANAGED_SETTINGS"
)
_DETAILED = {"ENABLE_BETA_TRACING_DETAILED": "1", "BETA_TRACING_ENDPOINT": "{collector}"}
_SIGNALS = {
    "logs": Mode("Log records, with prompts and tool details.", _LOGS | _CONTENT, logged_in=True),
    "traces": Mode("The beta traces, with prompts and tool content.", _TRACES | _CONTENT, logged_in=True),
    "logs-and-traces": Mode("Both signals, with prompts and tool content.", _LOGS | _TRACES | _CONTENT),
}
_ACCOUNT = {
    "accountUuid": "11111111-2222-4333-8444-555555555555",
    "organizationUuid": "66666666-7777-4888-9999-000000000000",
    "emailAddress": EMAIL,
}
_TOKEN = {"accessToken": "unused", "expiresAt": 4102444800000, "scopes": ["user:inference"]}
_HELPER = {"description": "Looks things up.", "prompt": INSTRUCTIONS, "tools": ["Bash"]}


class ClaudeCode(Agent):
    name, package, vendor = "claude-code", "@anthropic-ai/claude-code@2.1.358", "anthropic"
    user = "0123456789abcdef" * 4
    modes = _SIGNALS | {
        "default": Mode("Both signals, with no switch for content.", _LOGS | _TRACES, logged_in=True),
        "everything": Mode("Both signals, with every switch.", _LOGS | _TRACES | _ALL, logged_in=True),
        "raw-bodies": Mode("Log records, with every switch.", _LOGS | _ALL),
        "detailed": Mode("The detailed beta tracing.", _LOGS | _TRACES | _CONTENT | _DETAILED),
    }

    def launch(self, mode, conversation, model_url, home):
        state = {"userID": self.user, "hasCompletedOnboarding": True}
        variables = {
            "ANTHROPIC_BASE_URL": model_url,
            "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
            "CLAUDE_CODE_DISABLE_BACKGROUND_TASKS": "1",
            "CLAUDE_CODE_MAX_RETRIES": str(conversation.retries),
        }
        files = {}
        if mode.logged_in:
            state["oauthAccount"] = _ACCOUNT
            files[".claude/.credentials.json"] = json.dumps({"claudeAiOauth": _TOKEN})
        else:
            variables["ANTHROPIC_API_KEY"] = "unused"
        tools = ["Bash", "Agent"] if conversation.needs == "delegate" else ["Bash"]
        commands = self._commands(list(conversation.turns), tools, home)
        return Launch(files | {".claude.json": json.dumps(state)}, variables, commands)

    def _commands(self, questions, tools, home):
        # This wrapper finds the binary although npm has run no install script.
        command = [
            "node",
            f"{home}/node_modules/@anthropic-ai/claude-code/cli-wrapper.cjs",
            "--model",
            _MODEL,
        ]
        command += ["--system-prompt", INSTRUCTIONS, "--tools", ",".join(tools)]
        command += ["--agents", json.dumps({"helper": _HELPER}), "--permission-mode", "default"]
        return [
            [*command, "--resume" if number else "--session-id", SESSION, "--print", question]
            for number, question in enumerate(questions)
        ]

    def shell(self, command):
        return "Bash", {"command": command}

    def delegate(self, errand):
        return "Agent", {"description": "Look up", "prompt": errand, "subagent_type": "helper"}


class ClaudeAgentSdk(ClaudeCode):
    name, package = "claude-agent-sdk", "@anthropic-ai/claude-agent-sdk@0.3.358"
    modes = _SIGNALS
    titles = True

    def _commands(self, questions, tools, home):
        options = {"model": _MODEL, "systemPrompt": INSTRUCTIONS, "tools": tools, "sessionId": SESSION}
        options |= {"agents": {"helper": _HELPER}, "permissionMode": "default"}
        return [["node", f"{home}/ask_claude.mjs", json.dumps(options), *questions]]
