id: default-explorer
name: Your own browser, as Internet Explorer 5.5
runtime: visitor
description: >-
  The browser that you are using now, restored, and made to answer the work's scripts as
  Internet Explorer 5.5 did. It is an imitation, so some things look or behave differently.
extends: default-ruffle
player: explorer
substitutes:
  Explorer scripting: [behaviour/document-all]
