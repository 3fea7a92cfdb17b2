# Not verified: written from oldweb.today's source, and never run against the image itself.
# docs/docker.md says what to try if it does not start.
id: chrome-53
name: Chrome 53
runtime: docker
image: oldwebtoday/chrome:53
description: A Chrome of 2016 with the real Flash plug-in.
software:
  - {name: Chrome, version: 53.0.2785.143, released: 2016-09}
  - {name: Flash}
# It needs no capability, since the gateway turns Chrome's own sandbox off.
