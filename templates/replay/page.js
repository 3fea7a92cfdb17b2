// Runs first in each replayed page that has scripts. It leads the addresses that they make up
// into the archive, and hides the gateway's frame from them. The content security policy, not
// this file, is what keeps requests off the live web.
(() => {
  "use strict";
  const script = document.currentScript;
  const site = new URL(script.dataset.site);
  const home = location.origin;
  const other = /^\/_site\/(https?)\/([^/]+)/.exec(location.pathname);
  const scheme = other ? `${other[1]}:` : site.protocol;
  const ADDRESSES = /^(href|src|action|formaction|data|poster|background|xlink:href)$/i;
  const IN_STYLE = /((?:url\(|@import)[\s"']*)((?:https?:)?\/\/[^\s"')]+)/gi;
  const IN_LIST = /(^|,\s*)((?:https?:)?\/\/\S+)/gi;
  const IN_TAG = /(\s(?:href|src|action|data|poster|background)\s*=\s*["']?)((?:https?:)?\/\/[^\s"'>]+)/gi;
  const PROPERTIES = {
    src: ["Image", "Script", "IFrame", "Frame", "Media", "Source", "Track", "Embed", "Input"],
    href: ["Link", "Anchor", "Area", "Base"],
    srcset: ["Image", "Source"],
    action: ["Form"],
    data: ["Object"],
    poster: ["Video"],
  };
  const prepared = Symbol.for("prepared for replay");
  script.remove();

  function inArchive(value) {
    if (value === null || value === undefined) return value;
    const text = String(value).trim();
    if (other && /^\/(?![/\\]|_site\/|_gateway\/)/.test(text)) return home + other[0] + text;
    if (!/^(https?:|[/\\]{2})/i.test(text)) return value;
    let url;
    try {
      url = new URL(text, `${scheme}//${site.host}`);
    } catch {
      return value;
    }
    const path = url.pathname + url.search + url.hash;
    if (url.origin === home && /^http/i.test(text)) return value;
    if (url.host === site.host || url.hostname === location.hostname) return home + path;
    return `${home}/_site/${url.protocol.slice(0, -1)}/${url.host}${path}`;
  }

  const replacing = (pattern) => (text) =>
    typeof text === "string" && text.includes("//")
      ? text.replace(pattern, (_, before, url) => before + inArchive(url))
      : text;
  const inStyle = replacing(IN_STYLE);
  const inList = replacing(IN_LIST);
  const inTag = (tag) => inStyle(replacing(IN_TAG)(tag));
  const inMarkup = (text) =>
    typeof text === "string" && text.includes("//") ? text.replace(/<[a-z][^<>]*/gi, inTag) : text;

  function inAttribute(name, value) {
    if (ADDRESSES.test(name)) return inArchive(value);
    if (/^srcset$/i.test(name)) return inList(value);
    return /^style$/i.test(name) ? inStyle(value) : value;
  }

  function wrap(owner, name, change) {
    if (!owner?.[name]) return;
    const wrapped = new Proxy(owner[name], {
      apply: (target, self, given) => Reflect.apply(target, self, change(given)),
      construct: (target, given, kind) =>
        Reflect.construct(target, change(given), kind === wrapped ? target : kind),
    });
    owner[name] = wrapped;
  }

  const argument = (place, change) => (given) =>
    given.map((value, index) => (index === place ? change(value, given) : value));

  function wrapSetter(owner, name, change) {
    const { set } = (owner && Object.getOwnPropertyDescriptor(owner, name)) ?? {};
    if (!set) return;
    Object.defineProperty(owner, name, {
      set(value) {
        set.call(this, change(value));
      },
    });
  }

  function leadRequests(view) {
    const first = argument(0, inArchive);
    for (const name of ["fetch", "Request", "EventSource", "Worker", "SharedWorker", "Audio"]) {
      wrap(view, name, first);
    }
    wrap(view.Navigator.prototype, "sendBeacon", first);
    wrap(view.Worklet?.prototype, "addModule", first);
    wrap(view.XMLHttpRequest.prototype, "open", argument(1, inArchive));
    wrap(view.History.prototype, "pushState", argument(2, inArchive));
    wrap(view.History.prototype, "replaceState", argument(2, inArchive));
    wrap(view, "FontFace", argument(1, inStyle));
    wrap(view.CSSStyleSheet.prototype, "insertRule", argument(0, inStyle));
    const element = view.Element.prototype;
    wrap(element, "setAttribute", argument(1, (value, [name]) => inAttribute(name, value)));
    wrap(element, "setAttributeNS", argument(2, (value, [, name]) => inAttribute(name, value)));
    wrap(element, "insertAdjacentHTML", argument(1, inMarkup));
    wrapSetter(element, "innerHTML", inMarkup);
    wrapSetter(element, "outerHTML", inMarkup);
    for (const name of ["write", "writeln"]) {
      wrap(view.Document.prototype, name, (parts) => [inMarkup(parts.map(String).join(""))]);
    }
    for (const [name, kinds] of Object.entries(PROPERTIES)) {
      for (const kind of kinds) {
        wrapSetter(view[`HTML${kind}Element`]?.prototype, name, (value) => inAttribute(name, value));
      }
    }
    wrapSetter(view.Document.prototype, "cookie", (text) =>
      String(text).replace(/;\s*domain\s*=[^;]*/gi, ""),
    );
    wrapSetter(view.Document.prototype, "domain", () => location.hostname);
  }

  // Style properties have no setters to wrap.
  function leadStyles(view) {
    new view.MutationObserver((changes) => {
      for (const { type, target, addedNodes } of changes) {
        if (type === "attributes") {
          const style = target.getAttribute("style");
          if (style !== inStyle(style)) target.setAttribute("style", style);
          continue;
        }
        for (const node of [target, ...addedNodes]) {
          if (node.localName !== "style") continue;
          const text = inStyle(node.textContent);
          if (text !== node.textContent) node.textContent = text;
        }
      }
    }).observe(view.document, { subtree: true, childList: true, attributeFilter: ["style"] });
  }

  function leadNavigation(view) {
    view.navigation?.addEventListener("navigate", (event) => {
      const wanted = event.destination.url;
      if (inArchive(wanted) === wanted || !event.cancelable) return;
      event.preventDefault();
      view.location[event.navigationType === "replace" ? "replace" : "assign"](inArchive(wanted));
    });
    // For links and forms that came into the page in some other way, or aim at another window.
    const lead = (element, name) => {
      const value = element?.getAttribute(name);
      if (value && inArchive(value) !== value) element.setAttribute(name, value);
    };
    const link = (event) => event.composedPath().find((node) => node.matches?.("a, area"));
    for (const kind of ["click", "auxclick"]) {
      view.addEventListener(kind, (event) => lead(link(event), "href"), true);
    }
    view.addEventListener("submit", (event) => lead(event.target, "action"), true);
    view.open = new Proxy(view.open, {
      apply(open, self, given) {
        const opened = Reflect.apply(open, self, argument(0, inArchive)(given));
        if (opened && (!given[0] || given[0] === "about:blank")) prepare(opened);
        return opened;
      },
    });
  }

  function prepare(view) {
    if (view.document[prepared]) return;
    Object.defineProperty(view.document, prepared, { value: true });
    leadRequests(view);
    leadStyles(view);
    leadNavigation(view);
    if (!("workTop" in view.top)) Object.defineProperty(view.top, "workTop", { value: view.top });
  }

  prepare(window);
  top.standInForWork?.(window);
})();
