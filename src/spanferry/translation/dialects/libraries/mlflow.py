"""The dialect of MLflow Tracing, which writes every attribute as JSON."""

from spanferry.translation.dialects.dialect import Dialect, JsonKey, KeyTable, SpanType

DIALECT = Dialect(
    name="mlflow",
    key_prefixes=("mlflow.",),
    scope_prefixes=("mlflow",),
    span_types={
        "mlflow.spanType": {
            "chat_model": SpanType.CHAT,
            "llm": SpanType.CALL,
            "embedding": SpanType.EMBEDDING,
            "tool": SpanType.TOOL,
            "agent": SpanType.AGENT,
            "unknown": SpanType.GENERIC,
            **dict.fromkeys(("chain", "workflow", "task", "retriever", "reranker", "parser"), SpanType.CHAIN),
            **dict.fromkeys(("memory", "guardrail", "evaluator"), SpanType.CHAIN),
        }
    },
    content_switch="remove the span processor that clears inputs and outputs from mlflow.tracing.configure",
    names_agent_spans=True,
    keys=KeyTable(
        session=("mlflow.trace.session",),
        user=("mlflow.trace.user",),
        vendor=("mlflow.llm.provider",),
        request_model=("model",),
        response_model=("mlflow.llm.model",),
        tools=("mlflow.chat.tools",),
        parameters=("invocation_params",),
        request=(JsonKey("mlflow.spanInputs"),),
        response=(JsonKey("mlflow.spanOutputs"),),
        usage=("mlflow.chat.tokenUsage", "usage"),
        tool_arguments=(JsonKey("mlflow.spanInputs"),),
        tool_result=(JsonKey("mlflow.spanOutputs"),),
    ),
)
