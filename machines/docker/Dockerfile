# Adds Debian packages to an image. `gateway machine build` uses it once for what every guest
# needs, and again on top of that for each browser; recipes.yaml lists the packages.
ARG BASE=debian:bookworm-slim
FROM $BASE
ARG PACKAGES
# A base that already holds them needs no network.
RUN set -eu; \
    if ! dpkg-query --status $PACKAGES >/dev/null 2>&1; then \
        apt-get update; \
        DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $PACKAGES; \
        apt-get clean; \
        rm -rf /var/lib/apt/lists/*; \
    fi
