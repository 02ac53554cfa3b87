"""Gemini CLI, and Qwen Code, which began as a fork of it."""

import json

from tests.recorder.coding_agents.agent import SESSION, Agent, Launch, Mode
from tests.recorder.coding_agents.conversations import EMAIL, INSTRUCTIONS

_QUIET = {"privacy": {"usageStatisticsEnabled": False}, "general": {"enableAutoUpdate": False}}


def _telemetry(prefix, **switches):
    usual = {"ENABLED": "true", "OTLP_PROTOCOL": "http", "OTLP_ENDPOINT": "{collector}"}
    return {f"{prefix}_TELEMETRY_{name}": value for name, value in (usual | switches).items()}


def _commands(command, conversation):
    return [
        [*command, "--resume" if number else "--session-id", SESSION, "--prompt", question]
        for number, question in enumerate(conversation.turns)
        if not question.startswith("/")  # without a terminal, a command also goes to the model as a question
    ]


class GeminiCli(Agent):
    name, package, vendor = "gemini-cli", "@google/gemini-cli@0.72.0", "google"
    modes = {
        "": Mode("With telemetry.traces on.", _telemetry("GEMINI", TRACES_ENABLED="true"), logged_in=True),
        "default": Mode("With telemetry.traces off.", _telemetry("GEMINI"), logged_in=True),
        "no-prompts": Mode("With logPrompts off.", _telemetry("GEMINI", LOG_PROMPTS="false"), logged_in=True),
        "traces-no-prompts": Mode(
            "With telemetry.traces on and logPrompts off.",
            _telemetry("GEMINI", TRACES_ENABLED="true", LOG_PROMPTS="false"),
        ),
    }

    def launch(self, mode, conversation, model_url, home):
        tools = ["run_shell_command(cat)", *(["invoke_agent"] if conversation.needs == "delegate" else [])]
        settings = _QUIET | {
            "general": _QUIET["general"] | {"maxAttempts": 1 + conversation.retries},
            "security": {"auth": {"selectedType": "gemini-api-key"}, "folderTrust": {"enabled": False}},
            "tools": {"core": tools, "useRipgrep": False},
        }
        helper = f"---\nname: helper\ndescription: Looks things up.\n---\n{INSTRUCTIONS}"
        files = {"instructions.md": INSTRUCTIONS, ".gemini/settings.json": json.dumps(settings)}
        files[".gemini/agents/helper.md"] = helper
        if mode.logged_in:
            files[".gemini/google_accounts.json"] = json.dumps({"active": EMAIL, "old": []})
        variables = {
            "GEMINI_API_KEY": "unused",
            "GOOGLE_GEMINI_BASE_URL": model_url,
            "GEMINI_SYSTEM_MD": f"{home}/instructions.md",
            "GEMINI_CLI_NO_RELAUNCH": "true",
            "METADATA_SERVER_DETECTION": "none",
        }
        model = "auto" if conversation.routed else "gemini-2.5-pro"
        command = [f"{home}/node_modules/.bin/gemini", "--model", model]
        return Launch(files, variables, _commands(command, conversation))

    def shell(self, command):
        return "run_shell_command", {"command": command}

    def delegate(self, errand):
        return "invoke_agent", {"agent_name": "helper", "prompt": errand}


class QwenCode(Agent):
    name, package, vendor = "qwen-code", "@qwen-code/qwen-code@0.24.4", None
    _SENSITIVE = {"INCLUDE_SENSITIVE_SPAN_ATTRIBUTES": "true"}
    _ONLY_TRACES = {"OTLP_ENDPOINT": "", "OTLP_TRACES_ENDPOINT": "{collector}/v1/traces"}
    modes = {
        "": Mode("With its default switches.", _telemetry("QWEN")),
        "sensitive": Mode(
            "With content on its spans.", _telemetry("QWEN", **_SENSITIVE, USER_ID="user-7731")
        ),
        "no-prompts": Mode("With logPrompts off.", _telemetry("QWEN", LOG_PROMPTS="false")),
        "traces": Mode(
            "With an endpoint for traces alone, so that it sends its log records as spans.",
            _telemetry("QWEN", **_SENSITIVE, **_ONLY_TRACES),
        ),
        "logs": Mode(
            "With an endpoint for logs alone.",
            _telemetry("QWEN", OTLP_ENDPOINT="", OTLP_LOGS_ENDPOINT="{collector}/v1/logs"),
        ),
    }
    user, final_status = "user-7731", 400

    def launch(self, mode, conversation, model_url, home):
        memory = dict.fromkeys(["enableManagedAutoMemory", "enableManagedAutoDream"], conversation.routed)
        settings = _QUIET | {
            "memory": memory,
            "permissions": {"allow": ["Bash(cat *)"], "deny": ["Bash(rm *)"]},
        }
        settings["model"] = {"generationConfig": {"maxRetries": conversation.retries}}
        settings["tools"] = {"useRipgrep": False}
        helper = f"---\nname: helper\ndescription: Looks things up.\n---\n{INSTRUCTIONS}"
        files = {".qwen/settings.json": json.dumps(settings), ".qwen/agents/helper.md": helper}
        variables = {"OPENAI_API_KEY": "unused", "OPENAI_BASE_URL": f"{model_url}/v1"}
        command = [f"{home}/node_modules/.bin/qwen", "--auth-type", "openai", "--model", "qwen3-coder-plus"]
        command += ["--system-prompt", INSTRUCTIONS, "--core-tools", "run_shell_command"]
        command += ["--approval-mode", "default", "--allowed-tools", "run_shell_command,agent"]
        return Launch(files, variables, _commands(command, conversation))

    def shell(self, command):
        return "run_shell_command", {"command": command}

    def delegate(self, errand):
        arguments = {"description": "Look up", "prompt": errand, "subagent_type": "helper"}
        return "agent", arguments | {"run_in_background": False}
