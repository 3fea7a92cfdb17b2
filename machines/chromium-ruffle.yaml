id: chromium-ruffle
name: Chromium with Ruffle
runtime: sandbox
description: >-
  A browser of today that allows pop-up windows and sound without a click. Free players, such as
  Ruffle for Flash, stand in for plug-ins that are gone; some things look or behave differently.
player: ruffle
software:
  - {name: Chromium, package: chromium, version: 156.0.8078.149, released: 2026-12}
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
command:
  - chromium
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
