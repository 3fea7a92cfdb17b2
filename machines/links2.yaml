id: links2
name: Links
runtime: sandbox
description: >-
  A plain graphical browser in the manner of the late 1990s: text, tables, frames and still
  pictures, with no style sheets, scripts or plug-ins.
software:
  - {name: Links, package: links2, version: "2.28", released: 2022-09}
command:
  [links2, -g, -http-proxy, "{proxy}", -https-proxy, "{proxy}", -ssl.builtin-certificates, "0",
   "{url}"]
env: {GUEST_WITHOUT_GLX: "1"}  # or it picks a visual that it cannot make a window with
sound: false
only_where_suited: true
files:
  ~/.links2/html.cfg: |
    html_g_background_color 0xffffff
    html_auto_refresh 1
  ~/.links2/links.cfg: ""  # or it opens with a welcome
