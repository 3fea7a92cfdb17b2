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
substitutes:
  Ruffle: [
    fmt/104, fmt/105, fmt/106, fmt/107, fmt/108, fmt/109, fmt/110, fmt/505, fmt/506, fmt/507,
    fmt/757, fmt/758, fmt/759, fmt/760, fmt/761, fmt/762, fmt/763, fmt/764, fmt/765, fmt/766,
    fmt/767, fmt/768, fmt/769, fmt/770, fmt/771, fmt/772, fmt/773, fmt/774, fmt/775, fmt/776
  ]
  Blinker: [behaviour/blink]
# The same browsers as in default.yaml.
browsers:
  - id: chromium
    name: Chromium
    runtime: sandbox
    software:
      - {name: Chromium, package: chromium, version: 156.0.8078.149, released: 2026-12}
    command:
      - chromium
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
          "AutoplayAllowlist": ["http://specimens.test"]
        }
  - id: firefox
    name: Firefox
    runtime: sandbox
    software:
      - {name: Firefox ESR, package: firefox-esr, version: 153.9.0, released: 2026-12}
    command: [firefox-esr, --no-remote, --profile, /home/guest/profile, --url, "{url}"]
    maximize: false
    files:
      ~/profile/xulstore.json: |
        {"chrome://browser/content/browser.xhtml": {"main-window": {"sizemode": "maximized"}}}
      /etc/firefox/policies/policies.json: |
        {"policies": {
          "Certificates": {"Install": ["/run/gateway/ca.pem"]},
          "Proxy": {"Mode": "manual", "HTTPProxy": "{proxy}", "SSLProxy": "{proxy}"},
          "DisableAppUpdate": true,
          "DisableTelemetry": true,
          "DisableFirefoxStudies": true,
          "DontCheckDefaultBrowser": true,
          "SkipTermsOfUse": true,
          "OverrideFirstRunPage": "",
          "CaptivePortal": false,
          "TranslateEnabled": false,
          "NoDefaultBookmarks": true,
          "Permissions": {"Autoplay": {"Allow": ["http://specimens.test"]}}
        }}
      ~/profile/user.js: |
        user_pref("browser.aboutwelcome.enabled", false);
        user_pref("browser.preonboarding.enabled", false);
        user_pref("datareporting.policy.dataSubmissionEnabled", false);
        user_pref("browser.download.alwaysOpenPanel", false);
        user_pref("browser.download.panel.shown", true);
        user_pref("browser.download.animateNotifications", false);
        user_pref("browser.newtabpage.enabled", false);
        user_pref("browser.newtab.preload", false);
        user_pref("browser.topsites.contile.enabled", false);
        user_pref("browser.region.network.url", "");
        user_pref("browser.safebrowsing.malware.enabled", false);
        user_pref("browser.safebrowsing.phishing.enabled", false);
        user_pref("browser.safebrowsing.downloads.enabled", false);
        user_pref("network.connectivity-service.enabled", false);
        user_pref("dom.push.connection.enabled", false);
        user_pref("dom.security.https_first", false);
        user_pref("extensions.getAddons.cache.enabled", false);
        user_pref("media.gmp-manager.updateEnabled", false);
        user_pref("services.settings.server", "data:,");
