// Gives each embed, object, bgsound and dynsrc to the player that knows its file by its content.
// The author's element stays where scripts expect it, hidden, and a box beside it takes its place.
const EMBEDDING = "embed, object, bgsound, img[dynsrc]";
const REPLACED = "data-gateway-replaced";
const SOURCES = ["dynsrc", "movie", "src", "data", "filename", "url", "qtsrc", "scene", "source"];
const PLACEMENT = (
  "position top right bottom left z-index float clear width height min-width min-height " +
  "max-width max-height margin-top margin-right margin-bottom margin-left vertical-align " +
  "border-top border-right border-bottom border-left opacity transform clip"
).split(" ");
const SHOWN_BY_BROWSERS = /^(image\/|text\/|application\/(pdf|xml|xhtml|json))/i;

// Without this the browser downloads an embedded file before any script can stop it.
function forbidPlugins() {
  const policy = create("meta");
  policy.httpEquiv = "Content-Security-Policy";
  policy.content = "object-src 'none'";
  document.head?.append(policy);
  policy.remove();
}

function parametersOf(element) {
  const parameters = Object.create(null);
  for (const name of element.getAttributeNames()) parameters[name] = element.getAttribute(name);
  for (const tag of element.querySelectorAll("param[name]")) {
    if (tag.parentElement.closest("object, applet") !== element) continue;
    parameters[tag.getAttribute("name").trim().toLowerCase()] = tag.getAttribute("value") ?? "";
  }
  return parameters;
}

async function about(url) {
  const answer = await fetch(asking(url, "about"));
  if (!answer.ok) throw new Error("The file is not in the archive.");
  return answer.json();
}

// Also for a player whose file only names others, as a playlist does.
async function handOver(embedding) {
  const { player } = await about(embedding.url);
  if (!players.get(player)?.play) throw new Error("No player knows this kind of file.");
  return playIn(players.get(player), embedding);
}

async function playIn({ name, play }, embedding) {
  try {
    return await play(embedding);
  } catch (error) {
    report(name, "failed", embedding.url, error?.message ?? error);
    throw error;
  }
}

function showNatively({ url, box, element, parameters }, type) {
  const sized = parameters.width || box.style.width !== "auto";
  const picture = /^image\//i.test(type) && !(sized && /svg/i.test(type));
  const shown = create(picture ? "img" : "iframe", "display:block;border:0;width:100%;height:100%");
  if (picture) box.style.contain = "none";
  shown.onload = () => element.dispatchEvent(new Event("load"));
  shown.src = url;
  box.append(shown);
  for (const name of ["contentDocument", "contentWindow"]) {
    Object.defineProperty(element, name, { get: () => shown[name], configurable: true });
  }
  element.getSVGDocument = () => shown.contentDocument;
}

function place(element, box, { hidden }) {
  element.removeAttribute(REPLACED);
  const wasShown = getComputedStyle(element).display;
  element.setAttribute(REPLACED, "");
  // Of an element that is not shown, these are the author's values and not the pixels they came to.
  const style = getComputedStyle(element);
  for (const name of PLACEMENT) box.style.setProperty(name, style.getPropertyValue(name));
  box.style.visibility = element.style.visibility;
  const unseen = element.localName === "bgsound" || (hidden !== undefined && !/^(false|no|0)$/i.test(hidden));
  box.style.display = unseen ? "none" : wasShown === "inline" ? "inline-block" : wasShown;
  if (element.nextSibling !== box) element.after(box);
}

// Scripts call a plug-in through its element, in any letter case, and maybe before it has loaded.
function lendControls(element, stage) {
  const find = (controls, key) => {
    for (const name in controls) if (name.toLowerCase() === key.toLowerCase()) return name;
  };
  const isCommand = (key) =>
    [...players.values()].some(({ commands }) => commands.some((name) => name.toLowerCase() === key.toLowerCase()));
  const call = (key, values) => stage.controls?.[find(stage.controls, key)]?.(...values);
  const borrowed = new Proxy(Object.getPrototypeOf(element), {
    get(own, key, self) {
      if (typeof key !== "string" || key in own) return Reflect.get(own, key, self);
      const name = stage.controls && find(stage.controls, key);
      if (name) return stage.controls[name];
      if (!stage.controls && isCommand(key)) return (...values) => void stage.queue.push(() => call(key, values));
    },
  });
  Object.setPrototypeOf(element, borrowed);
}

const stages = new Map();
const unfinished = new Set();

function strike(element) {
  const stage = stages.get(element);
  stages.delete(element);
  stage.ending.abort();
  stage.watcher.disconnect();
  stage.box?.remove();
  element.removeAttribute(REPLACED);
}

function sourceOf(element) {
  const parameters = parametersOf(element);
  const names = element.localName === "img" ? ["dynsrc"] : parameters.qtsrc ? ["qtsrc"] : SOURCES;
  const source = names.map((name) => parameters[name]?.trim()).find(Boolean);
  try {
    return source && new URL(source.replaceAll("\\", "/"), document.baseURI).href;
  } catch {
    return undefined;
  }
}

async function stageElement(element) {
  const url = sourceOf(element);
  const stage = { ending: new AbortController(), queue: [], controls: null };
  stages.set(element, stage);
  stage.watcher = new MutationObserver((records) => {
    if (records.every((record) => record.attributeName === REPLACED)) return;
    if (sourceOf(element) !== url) {
      strike(element);
      stageElement(element);
    } else if (stage.box) place(element, stage.box, parametersOf(element));
  });
  stage.watcher.observe(element, { attributes: true });
  const inner = [...element.querySelectorAll("embed, object")];
  for (const each of [element, ...inner]) lendControls(each, stage);

  const inline = /^(data|blob):/.test(url ?? "");
  const known = inline ? { type: /^data:([^;,]*)/.exec(url)?.[1] || element.type || "" } : url && (await about(url).catch(() => {}));
  if (stage.ending.signal.aborted) return;
  const entry = known && players.get(known.player);
  if (!entry?.play && !SHOWN_BY_BROWSERS.test(known?.type ?? "")) {
    stage.controls = {};
    stage.declined = true;
    return inner.forEach(consider);
  }
  // What the inner tags say fills in what the outer one left to them.
  const parameters = Object.assign(Object.create(null), ...inner.map(parametersOf), parametersOf(element));
  if (element.localName === "object" && !element.hasAttribute("hidden")) delete parameters.hidden;
  const box = (stage.box = create("gateway-player", "contain:size;contain-intrinsic-size:300px 150px;overflow:hidden;line-height:0"));
  place(element, box, parameters);
  const embedding = { url, box, element, parameters, signal: stage.ending.signal };
  if (!entry?.play) {
    stage.controls = {};
    return showNatively(embedding, known.type);
  }
  try {
    stage.controls = (await playIn(entry, embedding)) ?? {};
    stage.queue.splice(0).forEach(guarded);
  } catch {
    // Nothing is painted in the place of what cannot be played.
    stage.controls = {};
    box.replaceChildren();
  }
}

// The parser may stop between an object's tag and its last param.
function isParsed(element) {
  if (element.localName !== "object" || document.readyState !== "loading") return true;
  for (let node = element; node; node = node.parentNode) if (node.nextSibling) return true;
  return false;
}

function consider(element) {
  if (stages.has(element) || !element.isConnected) return;
  const outer = element.parentElement?.closest("object");
  if (outer && !stages.get(outer)?.declined) return;
  if (isParsed(element)) stageElement(element);
  else unfinished.add(element);
}

// Taking an element out is how pages stopped a sound, and putting it back how they started it.
function review() {
  for (const element of [...stages.keys()]) {
    const { box } = stages.get(element);
    if (!element.isConnected) strike(element);
    else if (box && box.parentNode !== element.parentNode) element.after(box);
  }
  for (const element of [...unfinished]) {
    unfinished.delete(element);
    consider(element);
  }
}

function watchEmbeddings() {
  forbidPlugins();
  addStyle(`[${REPLACED}] { display: none !important }`);
  watch(EMBEDDING, consider, { again: true });
  afterChanges.push(review);
  listen("DOMContentLoaded", review);
  // bgsound and dynsrc were set as properties, which today's elements lack.
  for (const [kind, name] of [[HTMLUnknownElement, "src"], [HTMLImageElement, "dynsrc"]]) {
    Object.defineProperty(kind.prototype, name, {
      configurable: true,
      get() {
        return this.getAttribute(name) ?? undefined;
      },
      set(value) {
        const again = stages.has(this) && this.getAttribute(name) === String(value);
        this.setAttribute(name, value);
        if (again) strike(this);
        if (this.matches(EMBEDDING)) consider(this);
      },
    });
  }
}
