// Each layer had a document of its own, which scripts wrote into and loaded pages into.
const COLLECTIONS = { images: "img", forms: "form", links: "a[href], area[href]", anchors: "a[name]", embeds: "embed", applets: "applet" };
const ADDRESSES = ["src", "href", "background", "action"];

// As the gateway does with the page itself.
const withBlocks = (html) =>
  html.replace(/<(i?layer)(?=[\s>]|$)/gi, "<div data-gateway-tag=$1").replace(/<\/i?layer\s*>/gi, "</div>");

function fill(layer, html) {
  layer.innerHTML = withBlocks(html);
  player.catchUp();
  if (states.get(layer).edges) setClip(layer, {});
}

function documentOf(layer) {
  let written = null;
  let shown = true;
  const show = () => {
    if (!shown) fill(layer, written);
    shown = true;
  };
  const own = {
    open() {
      [written, shown] = ["", false];
      return layer.document;
    },
    write(...parts) {
      [written, shown] = [(written ?? "") + parts.join(""), false];
      queueMicrotask(show);
    },
    writeln: (...parts) => own.write(...parts, "\n"),
    close() {
      show();
      written = null;
    },
    clear() {},
    get layers() {
      return layer.layers;
    },
    get width() {
      return contentSize(layer)[0];
    },
    get height() {
      return contentSize(layer)[1];
    },
    ...CAPTURING,
  };
  const isTheLayers = (key) => /^(on|bgColor$)/.test(key) && key in layer;
  function member(key) {
    show();
    if (key in own || typeof key !== "string") return own[key];
    if (isTheLayers(key)) return layer[key];
    if (Object.hasOwn(COLLECTIONS, key)) {
      const list = [...layer.querySelectorAll(COLLECTIONS[key])];
      for (const each of [...list]) if (each.name && !(each.name in list)) list[each.name] = each;
      return list;
    }
    const named = layersIn(layer).named.get(key) ?? layer.querySelector(`:is(img, form, embed, applet)[name="${CSS.escape(key)}"]`);
    const shared = named ?? (key in Document.prototype ? document[key] : undefined);
    return typeof shared === "function" ? shared.bind(document) : shared;
  }
  return new Proxy(own, {
    get: (_, key) => member(key),
    has: (_, key) => member(key) !== undefined,
    set: (_, key, value) => Reflect.set(typeof key === "string" && isTheLayers(key) ? layer : own, key, value),
  });
}

function rebase(parent, url) {
  for (const name of ADDRESSES) {
    for (const element of parent.querySelectorAll(`[${name}]:not([${name}^="#"], [${name}^="javascript:" i])`)) {
      element.setAttribute(name, URL.parse(element.getAttribute(name), url) ?? "");
    }
  }
}

// What a loaded page's script writes belongs in the layer.
async function runInLayer(script) {
  const code = script.src ? await (await fetch(script.src)).text() : script.text;
  let html = "";
  Object.assign(document, { write: (...parts) => void (html += parts.join("")), writeln: (...parts) => document.write(...parts, "\n") });
  try {
    run(code);
  } catch (error) {
    reportError(error);
  } finally {
    delete document.write;
    delete document.writeln;
  }
  script.insertAdjacentHTML("afterend", withBlocks(html));
}

async function fillFrom(layer, url) {
  const answer = await fetch(url).catch(() => {});
  if (!answer?.ok) return player.report("failed", url, "The layer's page is not in the archive.");
  const type = answer.headers.get("content-type") ?? "";
  const text = new TextDecoder(document.characterSet).decode(await answer.arrayBuffer());
  if (layer.src !== url) return;
  const page = new DOMParser().parseFromString(type.startsWith("image/") ? `<img src="${url}">` : withBlocks(text), "text/html");
  rebase(page, url);
  for (const name of ["bgColor", "background"]) if (page.body.hasAttribute(name)) layer[name] = page.body.getAttribute(name);
  if (page.body.text) layer.style.color = colourOf(page.body.text);
  fill(layer, [...page.head.querySelectorAll("style, link, script")].map((each) => each.outerHTML).join("") + page.body.innerHTML);
  for (const script of layer.querySelectorAll("script")) await runInLayer(script);
  layer.dispatchEvent(new Event("load"));
  if (page.body.hasAttribute("onload")) Function(page.body.getAttribute("onload")).call(layer);
}

// Every event reaches the window anyway.
const CAPTURING = { captureEvents() {}, releaseEvents() {}, routeEvent: () => true, handleEvent: () => true };
