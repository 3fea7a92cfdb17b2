id: chromium-ruffle
name: Chromium with Ruffle
runtime: sandbox
description: >-
  A browser of today that allows pop-up windows and sound without a click. Ruffle, a modern
  re-creation of the Flash player, plays Flash movies; some look or behave differently in it.
software:
  - {name: Chromium, package: chromium, version: 156.0.8078.149, released: 2026-12}
  - {name: Ruffle, version: 0.6.0, released: 2026-09-06}
substitutes:
  Ruffle: [
    fmt/104, fmt/105, fmt/106, fmt/107, fmt/108, fmt/109, fmt/110, fmt/505, fmt/506, fmt/507,
    fmt/757, fmt/758, fmt/759, fmt/760, fmt/761, fmt/762, fmt/763, fmt/764, fmt/765, fmt/766,
    fmt/767, fmt/768, fmt/769, fmt/770, fmt/771, fmt/772, fmt/773, fmt/774, fmt/775, fmt/776
  ]
command:
  - /bin/sh
  - /opt/gateway/ruffle-extension/start.sh
  - --autoplay-policy=no-user-gesture-required
  - --proxy-server={proxy}
  - --no-first-run
  - --start-maximized
  - --password-store=basic
  - --disable-gpu
  - --enable-unsafe-swiftshader
  - --disable-background-networking
  - --disable-component-update
  - --disable-sync
  - --disable-features=OptimizationHints,NetworkTimeServiceQuerying,AutofillServerCommunication
  - --
  - "{url}"
requires: [chromium]
assets: [ruffle, ruffle-extension]
maximize: false
files:
  ~/.config/chromium/Default/Preferences: |
    {
      "download_bubble": {"partial_view_enabled": false},
      "profile": {"default_content_setting_values": {"automatic_downloads": 1}}
    }
  /etc/chromium.d/gateway: |
    # Chromium's own sandbox stays on, unless the host forbids one inside the guest's.
    unshare -Ur true 2>/dev/null || export CHROMIUM_FLAGS="$CHROMIUM_FLAGS --no-sandbox"
  /etc/chromium/policies/managed/gateway.json: |
    {
      "CACertificates": ["{authority}"],
      "DownloadRestrictions": 3,
      "ComponentUpdatesEnabled": false,
      "CommandLineFlagSecurityWarningsEnabled": false,
      "HttpsUpgradesEnabled": false,
      "TranslateEnabled": false,
      "BrowserSignin": 0,
      "SafeBrowsingProtectionLevel": 0,
      "PasswordManagerEnabled": false,
      "DefaultSearchProviderEnabled": false,
      "NetworkPredictionOptions": 2,
      "MetricsReportingEnabled": false,
      "DefaultPopupsSetting": 1
    }
