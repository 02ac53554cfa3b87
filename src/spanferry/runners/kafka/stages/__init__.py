"""The two halves of translation on Kafka: a worker for each, with a task for each partition that it owns."""
