"""Reads a request's parameters, and gives them OpenAI's names.

Only known ones pass, since libraries record whatever the client was given: keys and headers too.
"""

from collections.abc import Callable
from typing import Any

from spanferry.translation.dialects.embedded_json import load
from spanferry.translation.dialects.values import as_bool, as_count, as_name, as_number, as_text, json_safe

ParameterSpec = tuple[str, Callable[[Any], Any]]  # OpenAI's name, and how to read a value

# Where Gemini and Bedrock nest them.
_GROUPS = frozenset(
    {
        "config",
        "generation_config",
        "generationConfig",
        "inferenceConfig",
        "options",
        "kwargs",
        "generation_kwargs",
    }
)


def _as_limit(value: object) -> int | None:
    return as_count(value) or None


def _as_structure(value: object) -> Any:
    value = json_safe(load(value) if isinstance(value, str) else value)
    return (as_name(value) if isinstance(value, str) else value) or None


def _as_stop(value: object) -> Any:
    value = load(value)
    if isinstance(value, list):
        return [text for text in value if isinstance(text, str)] or None
    return as_text(value)


def _as_tool_choice(value: object) -> Any:
    choice = _as_structure(value)
    if not isinstance(choice, dict) or "function" in choice:
        return choice
    if name := as_name(choice.get("name") or choice.get("toolName")):
        return {"type": "function", "function": {"name": name}}
    kind = as_name(choice.get("type"))
    return "required" if kind == "any" else kind if len(choice) == 1 else choice


def _as_first_name(value: object) -> str | None:
    value = load(value)
    return as_name(value[0] if isinstance(value, list) and value else value)


# How to read a value, then OpenAI's name and its aliases.
_ALIASES: tuple[tuple[Callable[[Any], Any], str], ...] = (
    (as_number, "temperature ls_temperature"),
    (_as_limit, "max_tokens max_completion_tokens max_output_tokens max_new_tokens ls_max_tokens"),
    (_as_limit, "max_tokens maxTokens maxOutputTokens max_tokens_to_sample num_predict"),
    (as_number, "top_p topP"),
    (as_number, "top_k topK"),
    (as_number, "frequency_penalty frequencyPenalty"),
    (as_number, "presence_penalty presencePenalty"),
    (_as_stop, "stop stop_sequences stopSequences ls_stop"),
    (as_number, "seed"),
    (_as_limit, "n count candidate_count candidateCount"),
    (as_bool, "stream is_stream is_streaming streaming"),
    (_as_tool_choice, "tool_choice toolChoice"),
    (as_bool, "parallel_tool_calls"),
    (_as_structure, "response_format"),
    (as_name, "reasoning_effort reasoningEffort model_reasoning_effort effort"),
    (as_name, "reasoning_effort gen_ai.request.reasoning.level"),
    (as_name, "previous_response_id gen_ai.request.previous_response.id"),
    (_as_structure, "reasoning"),
    (_as_structure, "thinking"),
    (as_name, "verbosity"),
    (as_name, "service_tier"),
    (as_bool, "logprobs"),
    (as_count, "top_logprobs"),
    (_as_structure, "logit_bias"),
    (_as_structure, "modalities"),
    (_as_limit, "dimensions"),
    (_as_first_name, "encoding_format encoding_formats"),
)
_PARAMETERS = {name: (names.split()[0], read) for read, names in _ALIASES for name in names.split()}


def parameter_named(name: str) -> ParameterSpec | None:
    return _PARAMETERS.get(name)


def read_parameters(body: dict[str, Any], nested: bool = False) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for key, value in body.items():
        if value is None:
            continue
        if parameter := _PARAMETERS.get(key):
            if (value := parameter[1](value)) is not None:
                parameters.setdefault(parameter[0], value)
        elif key in _GROUPS and isinstance(value, dict) and not nested:
            parameters = read_parameters(value, nested=True) | parameters
    return parameters
