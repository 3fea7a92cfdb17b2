# Not verified: written from oldweb.today's source, and never run against the image itself.
# docs/docker.md says what to try if it does not start.
id: ie-4
name: Internet Explorer 4
runtime: docker
image: oldwebtoday/ie:4
description: Microsoft's browser of 1997, which brought in dynamic HTML.
software:
  - {name: Internet Explorer, version: "4.0", released: 1997}
start_seconds: 120
# Remove these two keys if your copy of the image has the newer layout.
sound: false
capabilities: [SETUID, SETGID, AUDIT_WRITE]  # it starts its screen with sudo
