# /// script
# dependencies = [
#     "anthropic==2.25.0",
#     "opentelemetry-exporter-otlp-proto-http==1.46.1",
#     "opentelemetry-sdk==1.46.1",
# ]
# [tool.environment]
# ANTHROPIC_OPEN_TELEMETRY_TRACES_CONTENT_MODE = "content"
# ///
import tracing
from providers import talk_anthropic

tracing.start()
with tracing.request():
    talk_anthropic()
