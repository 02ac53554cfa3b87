"""What `spanferry check` can learn about the cluster without changing it."""

from spanferry.errors import StateError, UnavailableError
from spanferry.model.payloads import Probe
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.topics import NotSetUpError, find_topics
from spanferry.settings.schema import Settings


def probe_cluster(settings: Settings) -> Probe:
    cluster = Cluster(settings.service.kafka)
    answer = f"the brokers at {cluster.brokers} answer"
    try:
        topics = find_topics(cluster, foreign=settings.receivers.kafka.topics)
    except NotSetUpError:
        return Probe([answer], [f"that serve may create the topics {cluster.prefix}.*"])
    except (StateError, UnavailableError) as error:
        return Probe(problem=str(error))
    return Probe(
        [answer, f"the topics exist, with {topics.partitions} partitions"], ["the right to write to them"]
    )
