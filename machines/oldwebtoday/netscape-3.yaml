# Not verified: written from oldweb.today's source, and never run against the image itself.
# docs/docker.md says what to try if it does not start.
id: netscape-3
name: Netscape Navigator 3
runtime: docker
image: oldwebtoday/netscape:3.04g
description: Netscape's Windows browser of the mid-1990s, with the plug-ins of its day.
software:
  - {name: Netscape Navigator, version: 3.04 Gold, released: 1997}
  - {name: Java, version: "1.0"}
  - {name: Flash, version: "2.0"}
  - {name: Shockwave, version: 6.0.1}
  - {name: QuickTime, version: 2.1.2}
  - {name: RealPlayer, version: "4.01"}
sound: false  # the image has the older layout
strip_charset: true
start_seconds: 120
capabilities: [SETUID, SETGID, AUDIT_WRITE]  # it starts its screen with sudo
