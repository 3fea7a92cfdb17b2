# What `gateway machine build NAME` puts into the image netart-gateway/NAME. A browser's packages,
# command and settings come from the stock machine of that name; only the differences are here.
guest:
  packages:
    - tigervnc-standalone-server
    - socat
    - openbox
    - pulseaudio
    - pulseaudio-utils
    - fonts-dejavu-core
    - fonts-liberation
dillo: {}
links2: {}
lynx: {}
netsurf: {}
webkit-2016: {}
webkit-java: {}
chromium-ruffle:
  # Chromium's own sandbox needs privileges that the container does not have. --test-type hides
  # the warning about that.
  options: [--no-sandbox, --test-type]
firefox-esr: {}
