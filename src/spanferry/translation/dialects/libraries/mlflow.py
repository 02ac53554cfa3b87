"""MLflow Tracing, which writes every attribute as JSON."""

from spanferry.translation.dialects.dialect import Dialect, Json, Keys, Kind

DIALECT = Dialect(
    name="mlflow",
    marks=("mlflow.",),
    scopes=("mlflow",),
    kinds={
        "mlflow.spanType": {
            "chat_model": Kind.CHAT,
            "llm": Kind.CALL,
            "embedding": Kind.EMBEDDING,
            "tool": Kind.TOOL,
            "agent": Kind.AGENT,
            "unknown": Kind.TASK,
            **dict.fromkeys(("chain", "workflow", "task", "retriever", "reranker", "parser"), Kind.STEP),
            **dict.fromkeys(("memory", "guardrail", "evaluator"), Kind.STEP),
        }
    },
    content_switch="remove the span processor that clears inputs and outputs from mlflow.tracing.configure",
    names_agent_spans=True,
    keys=Keys(
        session=("mlflow.trace.session",),
        user=("mlflow.trace.user",),
        metadata=("metadata",),
        vendor=("mlflow.llm.provider",),
        request_model=("model",),
        response_model=("mlflow.llm.model",),
        tools=("mlflow.chat.tools",),
        parameters=("invocation_params",),
        request=(Json("mlflow.spanInputs"),),
        response=(Json("mlflow.spanOutputs"),),
        usage=("mlflow.chat.tokenUsage", "usage"),
        tool_arguments=(Json("mlflow.spanInputs"),),
        tool_result=(Json("mlflow.spanOutputs"),),
    ),
)
