# Not verified: written from oldweb.today's source, and never run against the image itself.
# docs/docker.md says what to try if it does not start.
id: firefox-49
name: Firefox 49
runtime: docker
image: oldwebtoday/firefox:49
description: A Firefox of 2016 that still runs the real Flash and Java plug-ins.
software:
  - {name: Firefox, version: 49.0.1, released: 2016-09}
  - {name: Flash}
  - {name: Java, version: 6u45}
capabilities: [SETUID, SETGID, AUDIT_WRITE, CHOWN]  # it takes its profile with `sudo chown`
