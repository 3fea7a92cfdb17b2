window.RufflePlayer = {
  config: {
    publicPath: document.documentElement.getAttribute("data-ruffle-folder"),
    autoplay: "on",
    unmuteOverlay: "hidden",
    splashScreen: false,
    letterbox: "on",
    warnOnUnsupportedContent: false,
    upgradeToHttps: false,
    openUrlMode: "allow",
    // A guest has no graphics card, and WebGL in software is far slower.
    preferredRenderer: "canvas",
  },
};
document.documentElement.removeAttribute("data-ruffle-folder");
