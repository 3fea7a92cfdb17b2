// The files of this folder and every player's page.js are served as the body of one function.
// It runs before the page's own scripts, which may later take any global name for themselves.
const { document, fetch, navigator, Error, JSON, Map, MutationObserver, Promise, Proxy, Reflect } = window;
const { Event, Response, Set, URL, URLSearchParams, WeakMap, WeakSet, setTimeout } = window;
const Worker = inherited?.Worker ?? window.Worker;

const SHARED = Symbol.for("netart-gateway.players");
if (document[SHARED]) return;
const shared = (document[SHARED] = { waiting: new Set() });

const ownTag = inherited ? null : document.currentScript;
const root = inherited?.root ?? new URL("./", ownTag.src).href;
const pageAddress = inherited?.pageAddress ?? location.href;
ownTag?.remove();

const create = (tag, css = "") => {
  const element = document.createElementNS("http://www.w3.org/1999/xhtml", tag);
  if (css) element.style.cssText = css;
  return element;
};

const reported = new Set();
function report(name, state, url, text = "") {
  const query = new URLSearchParams({ player: name, state, url, text: String(text).slice(0, 300) });
  if (reported.has(`${query}`) || reported.size > 500) return;
  reported.add(`${query}`);
  fetch(new URL(`../report?${query}`, root).href, { keepalive: true }).catch(() => {});
}

function asking(url, question) {
  const bare = url.split("#")[0];
  return `${bare}${bare.includes("?") ? "&" : "?"}_gateway=${question}`;
}

const TRIES = 6;
// Resolves to the derivative's address once it exists. A long film outlasts one request.
async function derive(url, recipe) {
  const address = asking(url, recipe);
  for (let tried = 1; ; tried++) {
    const answer = await fetch(address, { headers: { Range: "bytes=0-0" }, cache: "no-store" });
    if (answer.ok) return address;
    if (answer.status === 404) throw new Error("The file is not in the archive.");
    if (answer.status < 500 || tried === TRIES) throw new Error(await answer.text());
  }
}

// Unlike a style element, this outlives document.open() and is not among document.styleSheets.
function addStyle(css) {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(css);
  document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];
  return sheet;
}

const listeners = [];
function listen(type, listener) {
  listeners.push([type, listener]);
  listenAgain();
}
// document.open() removes every listener.
const addListener = EventTarget.prototype.addEventListener;
function listenAgain() {
  for (const [type, listener] of listeners) {
    // The load of an element is the one event that never reaches the window.
    if (type === "load") addListener.call(document, type, listener, true);
    else addListener.call(window, type, listener, true);
  }
}

const watchers = [];
const afterChanges = [];
function digest(records) {
  for (const { addedNodes } of records) {
    for (const node of addedNodes) {
      if (node.nodeType !== 1) continue;
      for (const { selector, seen, found } of watchers) {
        const inside = node.firstElementChild ? node.querySelectorAll(selector) : [];
        for (const element of node.matches(selector) ? [node, ...inside] : inside) {
          if (seen?.has(element)) continue;
          seen?.add(element);
          guarded(() => found(element));
        }
      }
    }
  }
  afterChanges.forEach(guarded);
}
const changes = new MutationObserver(digest);
const catchUp = () => digest(changes.takeRecords());
// With `again`, an element is found each time that it is put into the page.
function watch(selector, found, { again = false } = {}) {
  watchers.push({ selector, found, seen: again ? null : new WeakSet() });
}

function guarded(action) {
  try {
    action();
  } catch (error) {
    console.warn("A player failed:", error);
  }
}

const scripts = new Map();
function loadScript(url) {
  const load = (resolve, reject) => {
    const tag = create("script");
    tag.onload = () => resolve(tag.remove());
    tag.onerror = () => reject(new Error("The player is missing from this installation."));
    tag.src = url;
    document.documentElement.append(tag);
  };
  if (!scripts.has(url)) scripts.set(url, new Promise(load));
  return scripts.get(url);
}

const players = new Map();
function enrol({ id, name, plugins }, setUp) {
  const entry = { name, plugins, play: null, commands: [] };
  players.set(id, entry);
  const player = {
    pageAddress,
    file: (path) => `${root}${id}/${path}`,
    report: (state, url, text) => report(name, state, url, text),
    plays: (play, commands = []) => Object.assign(entry, { play, commands }),
    handOver,
    about,
    asking,
    derive,
    create,
    addStyle,
    listen,
    watch,
    catchUp,
    loadScript,
    atFirstClick,
    playback,
  };
  guarded(() => setUp(player));
}
