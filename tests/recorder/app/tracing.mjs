import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";

// The plain OpenTelemetry set-up of an application.
export function start() {
  const provider = new NodeTracerProvider({
    resource: resourceFromAttributes({ "service.name": process.env.OTEL_SERVICE_NAME }),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
  });
  provider.register();
  return provider;
}

// Runs `work` under that set-up, inside a root span.
export async function traced(work) {
  const provider = start();
  await provider.getTracer("app").startActiveSpan("POST /ask", (root) => work().finally(() => root.end()));
  await provider.shutdown();
}
