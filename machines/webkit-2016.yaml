id: webkit-2016
name: WebKit of 2016
runtime: sandbox
description: >-
  The engine that Safari had in 2016, in a plain window, with a media player that knows many
  older sound and film formats. It runs scripts and opens pop-up windows, but has no Flash,
  Shockwave or Java.
software:
  # The engine dates from 2016; this is the last release of its Qt port.
  - {name: QtWebKit, package: libqt5webkit5, version: 5.212.0 alpha 4, released: 2020-03}
  - {name: PyQt, package: python3-pyqt5.qtwebkit}
  - {name: GStreamer, package: gstreamer1.0-plugins-base, version: 1.22.0, released: 2023-01}
  - {name: GStreamer good plug-ins, package: gstreamer1.0-plugins-good}
  - {name: GStreamer bad plug-ins, package: gstreamer1.0-plugins-bad}
  - {name: GStreamer ugly plug-ins, package: gstreamer1.0-plugins-ugly}
  - {name: GStreamer FFmpeg plug-in, package: gstreamer1.0-libav}
  - {name: TimGM6mb MIDI instruments, package: timgm6mb-soundfont}
command: [/usr/bin/python3, /opt/gateway/webkit-window/browser.py, "{proxy}", "{url}"]
# With this optimiser on, the engine crashes within seconds of any script that runs hot.
env: {JSC_useDFGJIT: "0"}
assets: [webkit-window]
requires:
  - /usr/lib/python3/dist-packages/PyQt5/QtWebKitWidgets.abi3.so
