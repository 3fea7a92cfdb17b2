# Not verified: written from oldweb.today's source, and never run against the image itself.
# docs/docker.md says what to try if it does not start.
id: netscape-4
name: Netscape Communicator 4
runtime: docker
image: oldwebtoday/netscape:4.8
description: The last of Netscape's 4 series for Windows, with layers and Java.
software:
  - {name: Netscape Communicator, version: "4.8", released: 2002}
  - {name: Java, version: 1.1.5}
sound: false  # remove this line if your copy of the image has the newer layout
start_seconds: 120
capabilities: [SETUID, SETGID, AUDIT_WRITE, CHOWN]  # it takes its settings with `sudo chown`
