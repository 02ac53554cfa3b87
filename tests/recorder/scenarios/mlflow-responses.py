# /// script
# dependencies = [
#     "mlflow-skinny==3.18.2",
#     "openai==3.74.1",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# MLFLOW_DISABLE_TELEMETRY = "true"
# MLFLOW_MODEL_CATALOG_URI = ""
# OTEL_EXPORTER_OTLP_TRACES_ENDPOINT = "{collector}/v1/traces"
# ///
import conversation as c
import mlflow
from providers import talk_responses

mlflow.openai.autolog()
with mlflow.start_span("POST /ask") as root:
    root.set_attributes({"session.id": c.SESSION, "user.id": c.USER})
    talk_responses()
