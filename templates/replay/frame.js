// Runs in the gateway's frame around a work. The work's pages take this window for their `top`,
// so it passes on whatever they ask of it to the window that was the top one before.
(() => {
  "use strict";
  const work = () => document.querySelector("iframe").contentWindow;
  const builtIn = new Set(Object.getOwnPropertyNames(window));
  const PASSED_ON = ["frames", "length", "name", "innerWidth", "innerHeight", "scrollX", "scrollY"];
  const watched = new WeakSet();

  function passOn(name) {
    Object.defineProperty(window, name, {
      configurable: true,
      get: () => work()[name],
      set: (value) => (work()[name] = value),
    });
  }

  // A window cannot catch unknown names, so it learns the work's before each use that is likely.
  function learnNames() {
    let names;
    try {
      const frames = [...work().document.querySelectorAll("frame[name], iframe[name]")];
      names = [...Object.keys(work()), ...frames.map((frame) => frame.name)];
    } catch {
      return; // the frame shows an error page
    }
    for (const name of names) {
      if (builtIn.has(name) || /^\d*$/.test(name)) continue;
      if (!Object.getOwnPropertyDescriptor(window, name)?.get) passOn(name);
    }
  }

  function standInForWork(view) {
    if (!watched.has(work().document)) {
      watched.add(work().document);
      work().parent = work();
      Object.defineProperty(work(), "frameElement", { value: null, configurable: true });
    }
    learnNames();
    // The parser lets observers run before each script.
    const observer = new view.MutationObserver(learnNames);
    observer.observe(view.document, { subtree: true, childList: true });
    view.addEventListener("load", () => observer.disconnect());
    for (const kind of ["DOMContentLoaded", "load", "pointerover", "pointerdown", "keydown"]) {
      view.addEventListener(kind, learnNames, true);
    }
  }

  Object.defineProperty(window, "workTop", { get: work });
  Object.defineProperty(window, "standInForWork", { value: standInForWork });
  PASSED_ON.forEach(passOn);
  addEventListener("message", (event) => {
    const { data, origin, source, ports } = event;
    work().dispatchEvent(new MessageEvent("message", { data, origin, source, ports: [...ports] }));
  });

  // Links and scripts that aim at the top window move the work, and leave the bar in place.
  window.navigation?.addEventListener("navigate", (event) => {
    const { destination, navigationType, sourceElement, formData } = event;
    const ours = sourceElement?.ownerDocument === document;
    if (ours || formData || !event.cancelable || !/push|replace/.test(navigationType)) return;
    // A script that asks for the page that is showing wants to be rid of the frame.
    if (!sourceElement && destination.url === work().location.href) return;
    event.preventDefault();
    const url = new URL(destination.url);
    work().location.href =
      url.origin === location.origin || !url.protocol.startsWith("http")
        ? url.href
        : `/_site/${url.protocol.slice(0, -1)}/${url.host}${url.pathname}${url.search}${url.hash}`;
  });
})();
