"""What is read from a library that has no dialect, and what is not guessed."""

import pytest

from tests.support.translating import chat, only_call, span, translate

MODEL = {"gen_ai.request.model": "gpt-4o"}
QUESTION = [{"role": "user", "content": "Tides?"}]


@pytest.mark.parametrize(
    "counts",
    [
        {"input_tokens": 9, "output_tokens": 2, "cache_read_tokens": 4},
        {"acme.usage.promptTokens": 9, "acme.usage.completionTokens": 2, "acme.usage.cachedTokens": 4},
        {"acme:tokens:input": "9", "acme:tokens:output": "2", "acme:cached-token-count": "4"},
        {"acme.usage": {"prompt_tokens": 9, "completion_tokens": 2, "cached_tokens": 4}},
    ],
)
def test_token_counts_are_read_under_their_common_spellings(counts):
    call = only_call(span(MODEL | counts))
    assert [call[f"llm.usage.{kind}_tokens"] for kind in ("input", "output", "cached_input")] == [9, 2, 4]


@pytest.mark.parametrize(
    "key", ["gen_ai.usage.audio.input_tokens", "acme.cost.input_tokens", "acme.total.prompt_tokens"]
)
def test_a_share_a_price_or_a_sum_is_no_count(key):
    assert "llm.usage.input_tokens" not in only_call(chat({key: 9}, tokens=None))


def test_a_guess_never_replaces_a_known_key():
    call = only_call(chat({"input_tokens": 99, "model": "other", "input": QUESTION}))
    assert (call["llm.usage.input_tokens"], call["llm.model"]) == (11, "gpt-4o")
    assert call["llm.request.data"]["messages"][0]["content"] == "Hello?"


def test_content_under_a_vague_name_is_read_only_if_it_has_a_known_shape():
    known = {"acme.input": QUESTION, "acme.output": {"role": "assistant", "content": "Six."}}
    call = only_call(chat(known, question=None, answer=None))
    assert (call["llm.request.data"]["messages"], call["llm.response.content"][0]["text"]) == (
        QUESTION,
        "Six.",
    )
    call = only_call(
        chat({"acme.input": {"port": "Cork"}, "acme.output": "done"}, question=None, answer=None)
    )
    assert "messages" not in call["llm.request.data"]
    assert "llm.response.content" not in call


def test_spellings_alone_make_no_call():
    assert translate(span({"model": "Corolla", "input_tokens": 3, "input": QUESTION})).payloads == []


@pytest.mark.parametrize(
    "key", ["session_id", "conversation.id", "thread_id", "acme.metadata.sessionId", "acme.session.id"]
)
def test_a_session_is_read_under_its_common_spellings(key):
    root = span({key: "s-1", "user_id": "u-1"})
    call = only_call(root, chat(parent=root))
    assert (call["session_id"], call["user.id"]) == ("s-1", "u-1")


@pytest.mark.parametrize(
    "attributes",
    [
        {"thread.id": "main"},
        {"thread_id": 140_211},
        {"mcp.session.id": "m"},
        {"db.session.id": "d", "process.user.id": 1000},
        {"messaging.message.conversation_id": "q"},
        {"langsmith.trace.session_id": "project"},
    ],
)
def test_other_sessions_threads_and_users_are_not_the_applications(attributes):
    root = span(attributes)
    call = only_call(root, chat(parent=root))
    assert call["session_id"] == root.trace_id
    assert "user.id" not in call


def test_a_librarys_own_session_loses_to_one_that_is_set_further_up():
    root = span({"session.id": "set"})
    assert only_call(root, chat({"acme.session.id": "made-up"}, parent=root))["session_id"] == "set"


@pytest.mark.parametrize("attributes", [MODEL, MODEL | {"gen_ai.operation.name": "ask"}])
def test_a_failed_model_span_is_a_call_though_it_has_no_tokens(attributes):
    call = only_call(span(attributes, failed=True, status_message="Too many requests"))
    assert (call["name"], call["error.message"]) == ("llm.call.error", "Too many requests")


@pytest.mark.parametrize("failed", [False, True])
@pytest.mark.parametrize("work", ["tts", "stt", "speech.synthesize", "rerank", "memory_search"])
def test_other_work_that_names_a_model_is_no_call(work, failed):
    named = MODEL | {"gen_ai.provider.name": "openai"}
    spans = (
        span(named, name=work, failed=failed),
        span(named | {"gen_ai.operation.name": work}, failed=failed),
    )
    assert translate(*spans).payloads == []


def test_a_tool_span_with_an_operation_of_its_own_is_a_run():
    attributes = {
        "gen_ai.operation.name": "tool_call",
        "gen_ai.tool.name": "tides",
        "acme.args": {"port": "Cork"},
    }
    (run,) = translate(span(attributes)).runs
    assert (run["tool.name"], run["tool.params"]) == ("tides", {"port": "Cork"})


def test_a_librarys_own_word_for_a_spans_kind_is_believed_if_the_span_has_that_kinds_fields():
    totals = {"llm.model": "gpt-4o", "usage.prompt_tokens": 9, "usage.completion_tokens": 2}
    agent = span({"acme.span.type": "agent", "agent.name": "clerk"} | totals, end=900)
    failed = span({"acme.span.type": "llm", "llm.model": "gpt-4o"}, parent=agent, failed=True)
    ran = span({"acme.span.type": "tool", "tool.name": "tides"}, parent=agent, start=200)
    empty = span({"acme.span.type": "llm", "tools.count": 0}, parent=agent, start=400)
    translation = translate(agent, failed, ran, empty)
    assert [(call["span_id"], call["agent_id"]) for call in translation.calls] == [(failed.span_id, "clerk")]
    assert [run["tool.name"] for run in translation.runs] == ["tides"]


def test_results_in_an_assistants_own_message_follow_its_calls():
    parts = [
        {"type": "tool_call", "id": "c", "name": "f"},
        {"type": "tool_call_response", "id": "c", "response": "6"},
    ]
    call = only_call(chat(question=[{"role": "assistant", "parts": parts}]))
    assert [message["role"] for message in call["llm.request.data"]["messages"]] == ["assistant", "tool"]


@pytest.mark.parametrize(
    "attributes",
    [
        {"tool.name": "terraform", "tool.args": "apply"},
        {"toolchain": "gcc", "tool": "cmake", "args": "-j4"},
        {"llm.model": "gpt-4o", "billing.input_tokens_total": 9},
        {"agent.id": "a1", "entity.type": "generation", "turbine.model": "V90"},
    ],
)
def test_an_ordinary_span_is_neither_call_nor_run(attributes):
    assert translate(span(attributes, name="run build tool")).payloads == []


def test_a_guess_never_replaces_a_session_or_user_that_is_stated_further_up():
    root = span({"session.id": "set", "user.id": "alice"})
    call = only_call(root, chat({"recipient.user_id": "bob", "slack.thread_id": "t"}, parent=root))
    assert (call["session_id"], call["user.id"]) == ("set", "alice")
