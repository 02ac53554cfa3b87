"""A LangGraph agent, traced by OpenInference. It sends plain OTLP, and its thread becomes the session."""

from langchain_core.tools import tool
from langchain_openai import ChatOpenAI
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.graph import START, MessagesState, StateGraph
from langgraph.prebuilt import ToolNode, tools_condition
from openinference.instrumentation.langchain import LangChainInstrumentor
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

provider = TracerProvider(resource=Resource.create({"service.name": "trip-graph"}))
provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
LangChainInstrumentor().instrument(tracer_provider=provider)


@tool
def get_forecast(city: str) -> str:
    """Today's weather in a city."""
    return f"Drizzle and 11 °C in {city}"


model = ChatOpenAI(model="gpt-4o-mini").bind_tools([get_forecast])

graph = StateGraph(MessagesState)
graph.add_node("think", lambda state: {"messages": [model.invoke(state["messages"])]})
graph.add_node("tools", ToolNode([get_forecast]))
graph.add_edge(START, "think")
graph.add_conditional_edges("think", tools_condition)
graph.add_edge("tools", "think")
agent = graph.compile(checkpointer=InMemorySaver())

for question in ("Do I need an umbrella in Zürich?", "Read me my packing list."):
    state = agent.invoke({"messages": [("user", question)]}, {"configurable": {"thread_id": "trip-42"}})
    print(state["messages"][-1].content)
