id: netsurf
name: NetSurf
runtime: sandbox
description: >-
  A small browser with the abilities of the early 2000s: frames, style sheets and animated
  pictures, with no scripts or plug-ins.
software:
  - {name: NetSurf, package: netsurf-gtk, version: "3.10", released: 2020-05-24}
command: [netsurf-gtk, "{url}"]
sound: false
files:
  ~/.config/netsurf/Choices: |
    http_proxy:1
    http_proxy_host:127.0.0.1
    http_proxy_port:8080
    ca_bundle:/run/gateway/ca.pem
