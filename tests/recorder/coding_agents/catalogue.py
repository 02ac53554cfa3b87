"""The coding agents, and the names of their recordings."""

from tests.recorder.coding_agents.claude import ClaudeAgentSdk, ClaudeCode
from tests.recorder.coding_agents.codex import Codex, CodexInCodeMode
from tests.recorder.coding_agents.gemini import GeminiCli, QwenCode

AGENTS = (ClaudeCode(), ClaudeAgentSdk(), Codex(), CodexInCodeMode(), GeminiCli(), QwenCode())
SETUPS = {
    f"{agent.name}-{name}".rstrip("-"): (agent, mode)
    for agent in AGENTS
    for name, mode in agent.modes.items()
}
