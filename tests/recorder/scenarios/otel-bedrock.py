# /// script
# dependencies = [
#     "boto3==1.45.5",
#     "opentelemetry-exporter-otlp-proto-http==1.45.2",
#     "opentelemetry-instrumentation-botocore==0.66b2",
#     "opentelemetry-sdk==1.45.2",
# ]
# [tool.environment]
# AWS_EC2_METADATA_DISABLED = "true"
# OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT = "true"
# ///
import tracing
from opentelemetry.instrumentation.botocore import BotocoreInstrumentor
from providers import talk_bedrock

tracing.start()
BotocoreInstrumentor().instrument()
with tracing.request():
    talk_bedrock()
