id: firefox-esr
name: Firefox
runtime: sandbox
description: >-
  The long-term edition of today's Firefox, set to allow pop-up windows and sound without a click.
  It has no Flash, Shockwave or Java.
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
      "NoDefaultBookmarks": true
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
    user_pref("dom.disable_open_during_load", false);
    user_pref("media.autoplay.default", 0);
