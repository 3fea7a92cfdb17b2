// Runs before a page's own scripts, notes what they do, and answers the gateway's questions.
// Old pages redefine built-ins, Array.prototype.toJSON among them, so it leans on few.
(() => {
  "use strict";
  const win = window, KEY = "__gatewaySurvey", MOST = 500;
  if (win[KEY]) return;
  const send = win.fetch.bind(win), quote = JSON.stringify;
  const styleOf = win.getComputedStyle.bind(win), clock = win.performance, isList = Array.isArray;
  const listen = EventTarget.prototype.addEventListener, keysOf = Object.keys, round = Math.round;
  const seen = {
    uses: {}, listens: {}, errors: [], sockets: [], windows: [], controls: new WeakSet(),
    dialogs: 0, written: 0, edits: 0, timers: 0,
  };
  Object.defineProperty(win, KEY, { value: seen });
  clock.setResourceTimingBufferSize(4 * MOST);

  const add = (list, item) => list.length < MOST && list.push(item);
  const cut = (text, length = 2000) => `${text}`.slice(0, length).toWellFormed();
  const before = (owner, name, note) => {
    if (typeof owner?.[name] !== "function") return;
    owner[name] = new Proxy(owner[name], {
      apply: (native, self, given) => (note(self, given), Reflect.apply(native, self, given)),
      construct: (native, given, as) => (note(null, given), Reflect.construct(native, given, as)),
    });
  };
  const using = (behaviour) => () => { seen.uses[behaviour] = true; seen.edits++; };

  function watchScripts() {
    listen.call(win, "error", (event) => event.message && add(seen.errors, cut(event.message, 200)));
    listen.call(win, "unhandledrejection", (event) => {
      const refusal = /NotAllowed|NotSupported|Abort/.test(event.reason?.name);
      if (!refusal) add(seen.errors, cut(event.reason?.message, 200));
    });
    for (const name of ["drawArrays", "drawElements", "drawArraysInstanced", "drawElementsInstanced"]) {
      before(win.WebGLRenderingContext?.prototype, name, using("webgl"));
      before(win.WebGL2RenderingContext?.prototype, name, using("webgl"));
    }
    for (const name of ["fill", "stroke", "fillRect", "fillText", "drawImage", "putImageData"]) {
      before(CanvasRenderingContext2D.prototype, name, using("canvas"));
    }
    before(AudioNode.prototype, "connect", () => (seen.uses["web-audio"] = true));
    for (const name of ["WebSocket", "EventSource", "WebTransport"]) {
      before(win, name, (_, given) => add(seen.sockets, cut(given[0])));
    }
    for (const name of ["setTimeout", "setInterval", "requestAnimationFrame"]) {
      before(win, name, () => seen.timers++);
    }
    for (const name of ["write", "writeln"]) {
      before(Document.prototype, name, (_, given) => (seen.written += `${given[0]}`.length));
    }
    before(EventTarget.prototype, "addEventListener", (target, given) => {
      seen.listens[cut(given[0], 40)] = true;
      if (/^(click|mousedown|pointerdown)$/.test(given[0]) && target) seen.controls.add(target);
    });
    const open = win.open;
    win.open = (...given) => {
      if (!navigator.userActivation.isActive) seen.uses.popups = true;
      const opened = Reflect.apply(open, win, given);
      seen.edits++;
      if (opened) add(seen.windows, opened);
      return opened;
    };
    win.alert = win.print = () => void seen.dialogs++;
    win.confirm = () => ++seen.dialogs > 0;
    win.prompt = (_, usual) => (seen.dialogs++, usual || "a");
  }

  function watchEdits() {
    new MutationObserver((records) => {
      if (document.readyState === "loading") return;
      for (const record of records) {
        // A picture that swaps under the pointer is decoration.
        if (record.attributeName === "src" && record.target.matches(":hover")) continue;
        if (record.target.closest?.("head, applet, object, embed")) continue;
        seen.edits++;
        for (const node of record.addedNodes) seen.written += node.textContent?.length || 1;
      }
    }).observe(document, { subtree: true, childList: true, attributes: true, characterData: true });
  }

  // Many pages write a player's tag only for a browser that lists its plug-in.
  function listPlugins() {
    const plugins = [], types = [];
    for (const [name, description, type] of [
      ["Shockwave Flash", "Shockwave Flash 32.0 r0", "application/x-shockwave-flash"],
      ["Shockwave for Director", "Shockwave for Director version 12.3", "application/x-director"],
      ["QuickTime Plug-in 7.7", "QuickTime Plug-in 7.7", "video/quicktime"],
      ["Java(TM) Plug-in", "Java(TM) Plug-in 1.8.0", "application/x-java-applet;version=1.8"],
      ["Cosmo Player", "Cosmo Player 2.1 for VRML", "model/vrml"],
    ]) {
      const plugin = { name, description, filename: name, length: 1 };
      plugin[0] = plugin[type] = types[type] = { type, description, enabledPlugin: plugin };
      plugins.push((plugins[name] = plugin));
      types.push(plugin[0]);
    }
    // Sun's script came from a site that few captures hold, and the Java machine supplies its own.
    win.deployJava = {
      runApplet(attributes) {
        const applet = document.createElement("applet");
        for (const name of keysOf(attributes)) applet.setAttribute(name, attributes[name]);
        document.write(applet.outerHTML);
      },
    };
    plugins.refresh = () => {};
    for (const list of [plugins, types]) list.item = list.namedItem = (key) => list[key] || null;
    Object.defineProperties(navigator, {
      plugins: { value: plugins, configurable: true }, mimeTypes: { value: types, configurable: true },
      javaEnabled: { value: () => true, configurable: true, writable: true },
    });
  }

  const PLAYERS = "embed, object, applet, video, audio, bgsound";
  const isShown = (element) => element.checkVisibility({ visibilityProperty: true });

  // A plug-in would have had the size that its tag asks for, and would have hidden its fallback.
  function giveRoom(element) {
    if (!element.matches("applet, object, embed") || element.hasAttribute("hidden")) return;
    if (element[KEY]) return;
    element[KEY] = true;
    const inner = element.querySelector("[width]");
    for (const side of ["width", "height"]) {
      const asked = /^\s*(\d+)(%?)/.exec(element.getAttribute(side) ?? inner?.getAttribute(side));
      const unit = !asked?.[2] ? "px" : side === "width" ? "%" : "vh";
      if (asked) element.style[side] = asked[1] + unit;
    }
    if (styleOf(element).display === "inline") element.style.display = "inline-block";
    element.style.overflow = "hidden";
  }

  function readDocument(view, left, top, page) {
    const doc = view.document, own = view[KEY];
    if (!doc.documentElement || page.documents.length >= 50) return;
    page.documents.push(cut(doc.URL));
    const each = (selector, act) => { for (const found of doc.querySelectorAll(selector)) act(found); };
    const note = (kind, element, more, place = element) => {
      const at = place.getBoundingClientRect();
      const sides = isShown(place) ? [at.left + left, at.top + top, at.right + left, at.bottom + top] : [];
      const box = [0, 1, 2, 3].map((n) => round(Math.max(-1e5, Math.min(1e5, sides[n] || 0))));
      if ((page.counts[kind] = (page.counts[kind] || 0) + 1) <= 100) {
        page.things.push({ kind, box, ...more });
      }
    };
    const isFallback = (element) => element.parentElement?.closest(PLAYERS);
    each(PLAYERS, (element) => isFallback(element) || giveRoom(element));
    each(PLAYERS, (element) => {
      const played = element.currentSrc && !element.hasAttribute("src") && !element.children.length;
      const text = played ? `<${element.localName} src=${quote(element.currentSrc)}>` : element.outerHTML;
      if (!isFallback(element)) note("player", element, { url: cut(doc.baseURI), text: cut(text, 7000) });
    });
    each("img, input[type=image]", (element) => {
      const url = element.currentSrc || element.src, failed = element.complete && !element.naturalWidth;
      if (url && !isFallback(element)) note("picture", element, { url: cut(url), failed: !!failed });
    });
    each("canvas", (element) => note("canvas", element));
    each("a[href], area[href]", (element) => {
      if (isFallback(element)) return;
      const map = element.closest("map"), picture = element.querySelector("img");
      const mapped = map && [...doc.images].find((image) => image.useMap.endsWith(`#${map.name}`));
      const text = cut(`${element.textContent} ${picture?.alt || ""}`.trim(), 80);
      const scripted = /^javascript:/i.test(element.href) || element.onclick || own?.controls.has(element);
      if (/^http/.test(element.href)) note("link", element, { url: cut(element.href), text }, mapped || picture || element);
      if (scripted && !map) note("control", element, { text }, picture || element);
    });
    page.classed += doc.querySelectorAll("[class]").length;
    each("body, body *", (element) => {
      for (const type of ["mousemove", "mousedown", "keydown", "keypress", "click"]) {
        if (element[`on${type}`]) page.listens[type] = true;
      }
      const answers = element.onclick || element.onmousedown || own?.controls.has(element);
      if (answers && !element.matches("a, area, body, canvas")) {
        note("control", element, { text: cut(element.value || element.textContent || "", 80) });
      }
    });
    for (const type of ["mousemove", "mousedown", "keydown", "keypress", "keyup", "click"]) {
      if (doc[`on${type}`] || view[`on${type}`]) page.listens[type] = true;
    }
    // Old pages hear the mouse on the whole document, and work out which layer is being dragged.
    const hears = (type) => page.listens[type] || own?.listens[type];
    if (hears("mousedown") && hears("mousemove")) {
      each("div, span, img", (element) => {
        const isSmall = Math.max(element.offsetWidth, element.offsetHeight) < 300;
        if (isSmall && styleOf(element).position === "absolute") note("handle", element);
      });
    }
    readText(doc, page);
    each("frame, iframe", (element) => {
      const at = element.getBoundingClientRect();
      note("frame", element, { url: cut(element.src) });
      if (element.contentDocument) readDocument(element.contentWindow, left + at.left, top + at.top, page);
    });
    for (const entry of view.performance.getEntriesByType("resource")) {
      const isOurs = /[/?&]_gateway[/=]/.test(entry.name);
      if (!isOurs) add(page.loads, { url: cut(entry.name), by: entry.initiatorType });
    }
    if (!own) return;
    Object.assign(page.uses, own.uses);
    Object.assign(page.listens, own.listens);
    for (const list of ["errors", "sockets"]) for (const item of own[list]) add(page[list], item);
    for (const count of ["dialogs", "written", "edits", "timers"]) page[count] += own[count];
    for (const opened of own.windows) {
      try {
        // Far off the page, so that no step is aimed at what another window shows.
        if (!opened.closed && !page.read.has(opened)) {
          page.read.add(opened);
          readDocument(opened, 5e4, 5e4, page);
        }
      } catch { /* it belongs to another site */ }
    }
  }

  function readText(doc, page) {
    const walker = doc.createTreeWalker(doc.documentElement, NodeFilter.SHOW_TEXT);
    for (let node, count = 0; (node = walker.nextNode()) && count < 20000; count++) {
      const letters = node.data.replace(/\s/g, "").length, parent = node.parentElement;
      if (!letters || parent.closest(PLAYERS) || !isShown(parent)) continue;
      page.letters += letters;
      page.text_area += round(letters * 0.6 * Math.min(200, parseFloat(styleOf(parent).fontSize)) ** 2);
    }
  }

  function freeSpot() {
    for (const [across, down] of [[0.5, 0.5], [0.9, 0.8], [0.1, 0.85], [0.9, 0.15], [0.02, 0.5]]) {
      const x = round(across * document.documentElement.clientWidth), y = round(down * win.innerHeight);
      const found = document.elementFromPoint(x, y);
      if (!found?.closest("a, area, input, button, select, [usemap]")) return [x - 2, y - 2, x + 2, y + 2];
    }
    return [0, 0, 4, 4];
  }

  function snapshot() {
    const page = {
      url: cut(location.href), documents: [], things: [], loads: [], errors: [], sockets: [],
      uses: {}, listens: {}, counts: {}, read: new Set([win]),
      letters: 0, text_area: 0, classed: 0, dialogs: 0, written: 0, edits: 0, timers: 0,
    };
    readDocument(win, 0, 0, page);
    const refresh = document.querySelector("meta[http-equiv=refresh i]")?.content;
    const parts = /^\s*(\d+)[\d.]*\s*[;,]\s*(?:url\s*=\s*)?["']?([^"']+)/i.exec(refresh || "");
    if (parts && URL.canParse(parts[2], document.baseURI)) {
      page.forward = cut(new URL(parts[2], document.baseURI).href);
      page.forward_seconds = Math.min(+parts[1], 1e6);
    }
    const { counts, read, ...rest } = page;
    return { ...rest, uses: keysOf(page.uses), listens: keysOf(page.listens).slice(0, MOST), free_spot: freeSpot() };
  }

  function encode(value) {
    if (typeof value !== "object") return quote(value);
    let text = "";
    for (const key of keysOf(value)) {
      text += `${text && ","}${isList(value) ? "" : `${quote(key)}:`}${encode(value[key])}`;
    }
    return isList(value) ? `[${text}]` : `{${text}}`;
  }

  async function serve() {
    const address = `${location.origin}/_gateway/survey?load=${clock.timeOrigin}`;
    const [assign, place] = [location.assign, location];
    for (let body = ""; ; ) {
      const order = await (await send(address, { method: "POST", body })).text();
      body = order === "snapshot" ? encode(snapshot()) : "";
      if (order === "close") for (const opened of seen.windows) opened.close();
      if (order.startsWith("http")) return assign.call(place, order);
    }
  }

  watchScripts();
  watchEdits();
  listPlugins();
  if (win.top === win && !win.opener) serve();
})();
