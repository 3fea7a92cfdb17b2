# Stands for the visitor's browser when a v86 machine is probed or rehearsed. It is not registered.
id: v86-browser
name: Chromium
runtime: sandbox
software:
  - {name: Chromium, package: chromium}
command:
  - chromium
  - --kiosk
  - --no-proxy-server
  - --autoplay-policy=no-user-gesture-required
  - --no-first-run
  - --password-store=basic
  - --disable-gpu
  - --disable-background-networking
  - --disable-component-update
  - --disable-sync
  - "{url}"
maximize: false
files:
  /etc/chromium.d/gateway: |
    unshare -Ur true 2>/dev/null || export CHROMIUM_FLAGS="$CHROMIUM_FLAGS --no-sandbox"
  /etc/chromium/policies/managed/gateway.json: |
    {"CommandLineFlagSecurityWarningsEnabled": false, "TranslateEnabled": false}
