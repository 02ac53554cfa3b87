# From the project's root: docker build -f examples/deploy/Dockerfile -t spanferry .
FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY src src
RUN python -m venv /opt/spanferry && /opt/spanferry/bin/pip install --constraint requirements.lock ".[kafka]"

FROM python:3.13-slim
COPY --from=build /opt/spanferry /opt/spanferry
RUN install -d -o 10001 -g 10001 -m 700 /var/lib/spanferry
USER 10001:10001
ENV PATH=/opt/spanferry/bin:$PATH SPANFERRY_STATE_DIR=/var/lib/spanferry
VOLUME /var/lib/spanferry
EXPOSE 4317 4318 13133
HEALTHCHECK CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:13133'); c.request('GET', '/readyz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["spanferry"]
CMD ["serve", "--grpc", "0.0.0.0:4317", "--http", "0.0.0.0:4318", "--admin", "0.0.0.0:13133"]
