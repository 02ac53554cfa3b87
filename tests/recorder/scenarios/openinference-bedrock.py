# /// script
# dependencies = [
#     "boto3==1.45.5",
#     "openinference-instrumentation-bedrock==0.1.61",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# AWS_EC2_METADATA_DISABLED = "true"
# ///
import conversation as c
import tracing
from openinference.instrumentation import using_attributes
from openinference.instrumentation.bedrock import BedrockInstrumentor
from providers import talk_bedrock

tracing.start()
BedrockInstrumentor().instrument()
with using_attributes(session_id=c.SESSION, user_id=c.USER):
    talk_bedrock()
