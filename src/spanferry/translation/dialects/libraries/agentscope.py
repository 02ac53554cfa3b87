"""The dialect of AgentScope, which follows the conventions."""

from spanferry.translation.dialects.dialect import Dialect

DIALECT = Dialect(
    name="agentscope",
    key_prefixes=("agentscope.",),
    scope_prefixes=("agentscope",),
    framework="agentscope",
    serialises_parts=True,
)
