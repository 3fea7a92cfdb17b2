# The gateway, with its browsers in containers beside it. docs/docker.md explains the variables.
version: "3.7"

x-gateway: &gateway
  build:
    context: .
    network: ${GATEWAY_BUILD_NETWORK:-default}
    args:
      BASE: ${GATEWAY_BASE:-debian:bookworm-slim}
  # So that a probe can see when a browser has come to rest.
  pid: host
  volumes:
    - data:/data
    - ${GATEWAY_WORKS:-./warcs}:/works:ro
    # Whoever holds this socket is root on the host.
    - ${GATEWAY_DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    # The engine mounts each guest's sockets from here, so the path must be the host's own.
    - ${GATEWAY_GUESTS:-/var/tmp/netart-gateway}:${GATEWAY_GUESTS:-/var/tmp/netart-gateway}
  environment:
    TMPDIR: ${GATEWAY_GUESTS:-/var/tmp/netart-gateway}
    BROWSERS: ${GATEWAY_BROWSERS:-dillo netsurf webkit-2016 chromium-ruffle}
    BASE: ${GATEWAY_BASE:-debian:bookworm-slim}
    NETWORK: ${GATEWAY_BUILD_NETWORK:-default}

services:
  gateway:
    <<: *gateway
    ports:
      - 127.0.0.1:${GATEWAY_PORT:-8000}:8000
    restart: unless-stopped
    stop_grace_period: 45s

  # Builds, probes and publishes each browser once, while the gateway is already serving.
  browsers:
    <<: *gateway
    network_mode: none
    healthcheck:
      disable: true
    command:
      - sh
      - -euc
      - |
        mkdir -p /data/set-up
        for name in $$BROWSERS; do
          [ ! -e "/data/set-up/$$name" ] || continue
          gateway machine build "$$name" --base "$$BASE" --network "$$NETWORK"
          gateway probe "$$name-docker"
          gateway machine publish "$$name-docker"
          touch "/data/set-up/$$name"
        done

volumes:
  data:
