id: default-ruffle
name: Your own browser, restored
runtime: visitor
description: >-
  The browser that you are using now, with free players added to the page where the work needs a
  plug-in that is gone. They are re-creations, so some things look, sound or behave differently.
extends: default
player: ruffle
software:
  - {name: Chromium, package: chromium, version: 156.0.8078.149, released: 2026-12}
  - {name: Firefox ESR, package: firefox-esr, version: 153.9.0, released: 2026-12}
  - {name: Ruffle, version: 0.6.0, released: 2026-09-06}
  - {name: FFmpeg, package: ffmpeg}
  - {name: SpessaSynth, version: 4.3.22}
  - {name: X_ITE, version: 15.0.1}
substitutes:
  Ruffle: [
    fmt/104, fmt/105, fmt/106, fmt/107, fmt/108, fmt/109, fmt/110, fmt/505, fmt/506, fmt/507,
    fmt/757, fmt/758, fmt/759, fmt/760, fmt/761, fmt/762, fmt/763, fmt/764, fmt/765, fmt/766,
    fmt/767, fmt/768, fmt/769, fmt/770, fmt/771, fmt/772, fmt/773, fmt/774, fmt/775, fmt/776
  ]
  FFmpeg: [
    fmt/142, x-fmt/139, fmt/414, x-fmt/135, x-fmt/136, fmt/198, x-fmt/278, fmt/404, fmt/132,
    x-fmt/384, fmt/5, x-fmt/385, x-fmt/386, fmt/649, fmt/640, x-fmt/190, fmt/131, fmt/133, fmt/441,
    fmt/357, fmt/945, x-fmt/382, x-fmt/183
  ]
  SpessaSynth: [x-fmt/230]
  X_ITE: [fmt/93, fmt/94]
  Picture converter: [
    x-fmt/207, x-fmt/299, x-fmt/208, fmt/353, fmt/86, fmt/87, fmt/88, fmt/89, fmt/90, x-fmt/392,
    fmt/341
  ]
  Blinker: [behaviour/blink]
  Sound starter: [behaviour/autoplay]
