# Make its disk with build-image, and put the two in one folder. See docs/v86.md.
id: dillo-pc
name: Dillo on a small PC
runtime: v86
description: >-
  A small Linux PC with a browser that shows the web much as it looked in the mid-1990s: text, tables
  and still pictures, with no scripts, frames or plug-ins.
software:
  - {name: Dillo, version: 3.0.5, released: 2015-06-30}
disk: dillo-pc.img
screen: {width: 800, height: 600}
sound: false
# All on the disk is free software, much of it under the GPL: whoever hands it out must offer its
# source too. Change this when you do.
may_distribute: false
