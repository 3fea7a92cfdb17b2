id: default-netscape
name: Your own browser, as Netscape 4
runtime: visitor
description: >-
  The browser that you are using now, restored, and made to answer the work's scripts as
  Netscape 4 did. It is an imitation, so some things look or behave differently.
extends: default-ruffle
player: netscape
substitutes:
  Netscape layers: [behaviour/document-layers]
