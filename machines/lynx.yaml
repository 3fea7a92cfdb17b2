id: lynx
name: Lynx
runtime: sandbox
description: >-
  The text browser of 1992, in a terminal: words and links, with no pictures, colours or scripts.
software:
  - {name: Lynx, package: lynx, version: 2.9.0, released: 2023-01}
  - {name: xterm, package: xterm}
command:
  [xterm, -fa, DejaVu Sans Mono, -fs, "12", -bg, white, -fg, black, -b, "8", -e,
   lynx, -cfg=/home/guest/lynx.cfg, -lss=, -nocolor, -use_mouse, -restrictions=all, "{url}"]
requires: [lynx]
sound: false
only_where_suited: true
files:
  ~/lynx.cfg: |
    CHARACTER_SET:utf-8
    DEFAULT_USER_MODE:INTERMEDIATE
    ACCEPT_ALL_COOKIES:TRUE
    SSL_CERT_FILE:/run/gateway/ca.pem
    XLOADIMAGE_COMMAND:
    INFOSECS:0
    MESSAGESECS:0
    ALERTSECS:0
