# Not verified: written from oldweb.today's source, and never run against the image itself.
# docs/docker.md says what to try if it does not start.
id: ie-5.5
name: Internet Explorer 5.5
runtime: docker
image: oldwebtoday/ie:5.5
description: Microsoft's browser of 2000, without plug-ins.
software:
  - {name: Internet Explorer, version: "5.5", released: 2000}
start_seconds: 120
