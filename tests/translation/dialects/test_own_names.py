"""The user's own attribute names, and the hints that they get."""

import pytest

from spanferry.translation.dialects.registry import DIALECTS, METADATA_KEYS
from tests.support.processes import ROOT
from tests.support.translating import chat, only_call, span, translate

NAMES = {
    "session": ["app.chat"],
    "user": ["app.customer"],
    "agent": ["app.bot"],
    "model": ["app.model"],
    "input_tokens": ["app.in"],
    "output_tokens": ["app.out"],
    "pass_through": ["app.tenant", "app.flags.*"],
}
HIDDEN_INPUT = {"openinference.span.kind": "LLM", "input.value": "__REDACTED__"}


def test_own_names_make_a_call_of_a_span_in_no_dialect():
    root = span({"app.chat": "c-1", "app.customer": 42, "app.bot": "clerk", "session.id": "other"})
    call = only_call(
        root, span({"app.model": "gpt-4o", "app.in": 5, "app.out": 2}, parent=root), attributes=NAMES
    )
    assert (call["session_id"], call["user.id"], call["agent_id"]) == ("c-1", "42", "clerk")
    assert (call["llm.model"], call["llm.usage.total_tokens"]) == ("gpt-4o", 7)


@pytest.mark.parametrize(
    ("prompt", "reply", "said"),
    [
        ("Tides?", "At six.", "At six."),
        (
            [{"role": "user", "content": "Tides?"}],
            {"choices": [{"message": {"content": "At six."}}]},
            "At six.",
        ),
        ({"messages": [{"role": "user", "content": "Tides?"}]}, {"hour": 6}, '{"hour": 6}'),
    ],
)
def test_own_prompt_and_reply_are_read_before_a_librarys(prompt, reply, said):
    names = {"prompt": ["app.asked"], "reply": ["app.said"]}
    call = only_call(chat({"app.asked": prompt, "app.said": reply}), attributes=names)
    assert call["llm.request.data"]["messages"] == [{"role": "user", "content": "Tides?"}]
    assert call["llm.response.content"] == [{"type": "text", "text": said}]


def test_own_names_make_a_run_of_a_span_in_no_dialect():
    names = {"tool_name": ["app.tool"], "tool_arguments": ["app.with"], "tool_result": ["app.gave"]}
    ran = span({"app.tool": "tides", "app.with": {"port": "Cork"}, "app.gave": "six"})
    (run,) = translate(ran, span({"app.gave": "no tool's"}), attributes=names).runs
    assert (run["tool.name"], run["tool.params"], run["tool.result"]) == ("tides", {"port": "Cork"}, "six")


def test_listed_attributes_pass_through_from_the_span_and_its_ancestors():
    root = span({"app.tenant": "north", "app.unlisted": "x"})
    call = only_call(root, chat({"app.flags.beta": True}, parent=root), attributes=NAMES)
    assert {k: v for k, v in call.items() if k.startswith("app.")} == {
        "app.tenant": "north",
        "app.flags.beta": True,
    }


@pytest.mark.parametrize(
    ("scope", "attributes", "setting"),
    [
        ("opentelemetry.instrumentation.genai.openai", {}, "CAPTURE_MESSAGE_CONTENT=SPAN_ONLY"),
        ("io.opentelemetry.openai-java-1.1", {}, "CAPTURE_MESSAGE_CONTENT=true"),
        (
            "opentelemetry.instrumentation.openai.v1",
            {"traceloop.span.kind": "llm"},
            "TRACELOOP_TRACE_CONTENT",
        ),
        ("openinference.instrumentation.openai", HIDDEN_INPUT, "OPENINFERENCE_HIDE_INPUTS"),
        ("", HIDDEN_INPUT, "OPENINFERENCE_HIDE_INPUTS"),
        ("ai", {"ai.operationId": "ai.generateText.doGenerate"}, "recordInputs"),
        ("com.anthropic.claude_code.tracing", {}, "OTEL_LOG_USER_PROMPTS"),
        # These only borrow the keys, so no library's switch is known to work.
        ("acme", {}, "processors.attributes.prompt"),
        ("acme", HIDDEN_INPUT, "processors.attributes.prompt"),
        ("acme", {"langfuse.session.id": "s"}, "processors.attributes.prompt"),
    ],
)
def test_missing_content_is_mentioned_once_with_that_librarys_setting(scope, attributes, setting):
    calls = [chat(attributes, question=None, answer=None, trace=n, scope=scope) for n in (1, 2)]
    (hint,) = translate(*calls).diagnostics.hints()
    assert "shop" in hint
    assert setting in hint
    assert translate(*calls, content="none").diagnostics.hints() == []


def test_a_library_that_only_its_scope_names_gets_its_own_setting():
    call = chat(question=None, answer=None, scope="com.anthropic.sdk.python")
    (hint,) = translate(call).diagnostics.hints()
    assert hint.endswith("ANTHROPIC_OPEN_TELEMETRY_TRACES_CONTENT_MODE=content")


@pytest.mark.parametrize("field", ["session", "user", "agent"])
def test_the_manual_gives_the_order_of_keys(field):
    page = (ROOT / "docs" / "translation.md").read_text()
    keys = dict.fromkeys(key for dialect in DIALECTS for key in getattr(dialect.keys, field))
    for names in (keys, getattr(METADATA_KEYS, field)):
        assert f"| {field.title()} | {', '.join(f'`{name}`' for name in names)} |" in page
