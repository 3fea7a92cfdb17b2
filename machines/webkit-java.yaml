id: webkit-java
name: WebKit with Java
runtime: sandbox
description: >-
  The WebKit of 2016, with Java applets running in their place in the page. They run on a recent
  Java, so some are faster than they were, or use other lettering. ScummVM plays the
  earliest Shockwave movies, those of Director 4.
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
  - {name: OpenJDK, package: openjdk-17-jre}
  - {name: ASM, package: libasm-java}
  - {name: ALSA plug-ins, package: libasound2-plugins}
  - {name: ScummVM, package: scummvm}
  - {name: python-xlib, package: python3-xlib}
substitutes:
  ScummVM: [fmt/317, fmt/486, x-fmt/341]
  Java: [x-fmt/412, x-fmt/415]
director_releases: [4]
offered_for: [x-fmt/412, x-fmt/415, fmt/317, fmt/486, x-fmt/341]
command: [/usr/bin/python3, /opt/gateway/webkit-plugins/plugin_browser.py, "{proxy}", "{url}"]
env: {JSC_useDFGJIT: "0", PYTHONPATH: /opt/gateway/webkit-window}
start_seconds: 90
maximize: false  # or an applet's own windows would fill the screen
assets: [webkit-window, webkit-plugins]
files:
  /etc/asound.conf: |
    pcm.!default { type pulse }
    ctl.!default { type pulse }
requires:
  - /usr/lib/python3/dist-packages/PyQt5/QtWebKitWidgets.abi3.so
  - /usr/share/pixmaps/openjdk-17.xpm  # of openjdk-17-jre, whose other paths name the processor
  - /usr/share/java/asm.jar
