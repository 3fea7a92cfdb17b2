# The gateway's own image, for Compose and Swarm. The browsers are in images of their own.
ARG BASE=debian:bookworm-slim
FROM $BASE AS system
ENV DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates ffmpeg python3 \
    && rm -rf /var/lib/apt/lists/*

FROM system AS build
RUN apt-get update && apt-get install -y --no-install-recommends npm python3-venv
COPY . /source
RUN python3 -m venv /opt/gateway && /opt/gateway/bin/pip install --no-cache-dir '/source[postgresql]'

FROM system
COPY --from=build /opt/gateway /opt/gateway
ENV PATH=/opt/gateway/bin:$PATH GATEWAY_HOME=/data
EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=10m CMD ["python3", "-c", \
    "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
CMD ["gateway", "serve", "--host", "0.0.0.0"]
