const LOAD_MS = 90000;
// Of the many things that Ruffle logs as missing, those that a visitor would miss.
const MISSED =
  /(unsupported|unknown|no).{0,20}(codec|decoder)|Camera|Microphone|rtmp|XMLSocket|Error #10(65|14)|does not support/i;
const NEEDS_WEBGL = /(render|canvas).{0,30}(does not|doesn't) support|Context3D|Stage3D/i;
const SOUND_TAGS = [14, 19];
const SPRITE_TAG = 39;
const movies = new Set();

function hasGraphicsCard() {
  const context = player.create("canvas").getContext("webgl", { failIfMajorPerformanceCaveat: true });
  const card = context?.getExtension("WEBGL_debug_renderer_info");
  const name = card ? context.getParameter(card.UNMASKED_RENDERER_WEBGL) : "";
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context) && !/swiftshader|llvmpipe|software/i.test(name);
}

// Ruffle tells of what it lacks only on the console, and not for which movie.
function overhear() {
  for (const level of ["log", "warn", "error"]) {
    const original = console[level];
    console[level] = (...said) => {
      if (typeof said[0] === "string" && /^%c(WARN|ERROR)%c/.test(said[0])) {
        const text = said[0].replace(/^(%c[^%]*){2}%c\s*/, "");
        for (const movie of movies) movie.heard(text);
      }
      original.apply(console, said);
    };
  }
}

let loading;
async function load() {
  window.RufflePlayer = { config: { polyfills: false, publicPath: player.file("ruffle/") } };
  await player.loadScript(player.file("ruffle/ruffle.js"));
  overhear();
  return { ruffle: window.RufflePlayer.newest(), fast: hasGraphicsCard() };
}

function holdsSound(view, start, end) {
  for (let at = start; at + 6 <= end; ) {
    const head = view.getUint16(at, true);
    const long = (head & 63) === 63;
    const length = long ? view.getUint32(at + 2, true) : head & 63;
    at += long ? 6 : 2;
    if (SOUND_TAGS.includes(head >> 6)) return true;
    if (head >> 6 === SPRITE_TAG && holdsSound(view, at + 4, Math.min(end, at + length))) return true;
    at += length;
  }
  return false;
}

// So that a silent movie does not ask for a click.
async function maySound(url) {
  const file = await (await fetch(url)).blob();
  const packing = await file.slice(0, 1).text();
  if (packing === "Z") return true;
  const stream = file.slice(8).stream();
  const body = await new Response(packing === "C" ? stream.pipeThrough(new DecompressionStream("deflate")) : stream).arrayBuffer();
  const view = new DataView(body);
  const tags = Math.ceil((5 + 4 * (view.getUint8(0) >> 3)) / 8) + 4;
  return holdsSound(view, tags, body.byteLength) || /\.(mp3|flv)\b/i.test(new TextDecoder("latin1").decode(body));
}

function soundNeedsClick() {
  const trial = new AudioContext();
  return new Promise((resolve) => {
    trial.resume().then(() => resolve(false));
    setTimeout(() => resolve(trial.state !== "running"), 1000);
  }).finally(() => trial.close());
}

function optionsFor({ url, parameters: given }) {
  const colour = /^#?([0-9a-f]{6})/i.exec(given.bgcolor ?? "");
  const base = given.base && new URL(given.base, given.base === "." ? url : document.baseURI).href;
  return {
    url,
    autoplay: "on",
    unmuteOverlay: "hidden",
    splashScreen: false,
    letterbox: "off",
    warnOnUnsupportedContent: false,
    upgradeToHttps: false,
    openUrlMode: "allow",
    logLevel: "warn",
    allowScriptAccess: !/^never$/i.test(given.allowscriptaccess ?? ""),
    allowFullscreen: /^true$/i.test(given.allowfullscreen ?? ""),
    menu: !/^(false|0)$/i.test(given.menu ?? ""),
    ...(given.flashvars && { parameters: given.flashvars }),
    ...(colour && { backgroundColor: `#${colour[1]}` }),
    ...(base && { base }),
    ...Object.fromEntries(
      ["wmode", "scale", "salign", "quality"].filter((name) => given[name]).map((name) => [name, given[name].toLowerCase()]),
    ),
  };
}

const LACKING = ["SetVariable", "GotoFrame", "TGotoFrame", "TGotoLabel", "TCallLabel", "TPlay", "TStopPlay", "LoadMovie"];

player.plays(async (embedding) => {
  const { url, box, parameters, signal } = embedding;
  const { ruffle, fast } = await (loading ??= load());
  if (signal.aborted) return;
  const element = ruffle.createPlayer();
  const name = parameters.name || parameters.id;
  if (name) element.setAttribute("name", name);
  element.style.cssText = "display:block;width:100%;height:100%";
  box.style.containIntrinsicSize = "240px 200px";
  box.append(element);
  const movie = element.ruffle();
  movie.addFSCommandHandler((command, values) => window[`${name}_DoFSCommand`]?.(command, values));

  // WebGL in software is far slower than a canvas, so it is kept for movies that need it.
  let options = { ...optionsFor(embedding), ...(!fast && { preferredRenderer: "canvas" }) };
  const listener = {
    heard(text) {
      if (options.preferredRenderer === "canvas" && NEEDS_WEBGL.test(text)) {
        options = { ...options, preferredRenderer: "wgpu-webgl" };
        setTimeout(() => movie.load(options));
      } else if (MISSED.test(text) && !NEEDS_WEBGL.test(text)) player.report("unimplemented", url, text);
    },
  };
  movies.add(listener);
  signal.addEventListener("abort", () => movies.delete(listener));

  await new Promise((resolve, reject) => {
    const fail = (text) => {
      player.report("failed", url, text);
      element.remove();
      reject(new Error(text));
    };
    new MutationObserver(() => {
      const panic = element.shadowRoot.querySelector("#panic, #message-overlay");
      if (panic && element.isConnected) fail(panic.textContent.trim().slice(0, 200));
    }).observe(element.shadowRoot, { childList: true, subtree: true });
    element.addEventListener("loadedmetadata", resolve);
    setTimeout(() => reject(new Error("The movie did not load in time.")), LOAD_MS);
    movie.load(options).catch(reject);
  });
  box.style.containIntrinsicSize = `${movie.metadata.width}px ${movie.metadata.height}px`;
  player.report("playing", url);
  soundNeedsClick().then(async (needed) => {
    if (!needed) return;
    const ask = await maySound(url).catch(() => true);
    const start = () => movie.isPlaying && movie.resume();
    if (navigator.userActivation?.hasBeenActive) start();
    else player.atFirstClick(start, { ask });
  });

  const controls = {
    Play: () => movie.resume(),
    StopPlay: () => movie.suspend(),
    Rewind: () => movie.reload(),
    IsPlaying: () => movie.isPlaying,
    PercentLoaded: () => 100,
    TotalFrames: () => movie.metadata.numFrames,
    GetVariable: (variable) => (variable === "$version" ? "WIN 99,0,0,0" : null),
  };
  for (const call of LACKING) {
    controls[call] = () => player.report("unimplemented", url, `A script called ${call}, which Ruffle lacks.`);
  }
  // What the movie offers through ExternalInterface appears on Ruffle's element as it runs.
  return new Proxy(controls, {
    ownKeys: () => [...new Set([...Object.keys(element), ...Object.keys(controls)])],
    getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
    get: (_, key) => (Object.hasOwn(element, key) ? element[key] : controls[key]),
  });
}, ["Play", "StopPlay", "Rewind", ...LACKING]);
