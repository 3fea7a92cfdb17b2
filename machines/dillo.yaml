id: dillo
name: Dillo
runtime: sandbox
description: >-
  A tiny browser that shows the web much as it looked in the mid-1990s: text, tables and still
  pictures, with no scripts, frames or plug-ins.
software:
  - {name: Dillo, package: dillo, version: 3.0.5, released: 2015-06-30}
command: [dillo, "{url}"]
sound: false
files:
  ~/.dillo/dillorc: |
    bg_color=0xffffff
    show_quit_dialog=NO
