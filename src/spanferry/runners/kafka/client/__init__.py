"""A thin layer over confluent-kafka: the cluster, its topics, and reading and writing records."""
