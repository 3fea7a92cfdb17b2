// Plays one world with X_ITE, and says truly how it went. `page` is what page.js lends.
import { lendMedia } from "./media.js";
import { translate } from "./vrml1.js";

const { X3D } = window;
const LOAD_MS = 120000;
const LOOKS_FOR_SHAPES = 25;
const IS_CODE = /^\s*(ecmascript|javascript|vrmlscript|data):/i;
const IS_JAVA = /^\s*javabc:|^\S*\.class$/i;
// X_ITE tells of these only on the console.
const LACKING = /^Parser(:| error)|^JavaScript Error|Couldn't initialize|Error loading font/;
// Real worlds carry many of these, and the plug-ins passed over them too.
const HARMLESS = /Unknown field|Couldn't assign value/;

function hasGraphicsCard() {
  const context = document.createElement("canvas").getContext("webgl2");
  if (!context) throw new Error("This browser has no WebGL.");
  const card = context.getExtension("WEBGL_debug_renderer_info");
  const name = context.getParameter(card?.UNMASKED_RENDERER_WEBGL ?? context.RENDERER);
  context.getExtension("WEBGL_lose_context")?.loseContext();
  return !/swiftshader|llvmpipe|software/i.test(name);
}

function textOf(data) {
  if (typeof data === "string") return data;
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(data);
  } catch {
    return new TextDecoder("windows-1252").decode(data);
  }
}

function around(owner, name, advice) {
  const original = owner[name];
  owner[name] = function (...values) {
    return advice.call(this, original.bind(this), ...values);
  };
}

function readOldWorlds(world) {
  around(X3D.GoldenGate.prototype, "parseIntoScene", function (parse, data, resolve, reject) {
    // Old transfers padded a file's end.
    let text = textOf(data).trimStart().replace(/[\0\x1a][\0\x1a\s]*$/, "");
    if (!text.startsWith("#VRML")) return parse(data, resolve, reject);
    if (/^#VRML\s+V1/i.test(text)) {
      const translation = translate(text, world.lacks);
      if (!translation.hasCamera) world.withoutCamera.add(this.getScene());
      text = translation.text;
    }
    return parse(text.replace(/^.*/, "#VRML V2.0 utf8"), resolve, reject);
  });
}

function leadRequests(world) {
  const { page } = world;
  // X_ITE does not take another window's ArrayBuffer for one, so the answer is made again here.
  window.fetch = async (address, options) => {
    const answer = await page.fetch(String(address), options);
    if (!answer.ok) throw new Error("It is not in the archive.");
    return new Response(await answer.blob());
  };
  around(X3D.FileLoader.prototype, "loadDocumentAsync", function (load, url) {
    if (IS_JAVA.test(url)) return Promise.reject(new Error("It is written in Java, which only the old plug-ins ran."));
    return load(IS_CODE.test(url) ? url.replace(IS_CODE, (mark) => mark.toLowerCase()) : url.replaceAll("\\", "/"));
  });
  around(X3D.FileLoader.prototype, "loadDocumentError", function (goOn, error) {
    world.lastFault = (error?.message ?? String(error)).replace(/\*{9,}|\s+/g, " ").trim();
    const kind = this.url.length ? "" : this.node.getTypeName();
    if (kind === "Script") world.lacks(`A script did not run. ${world.lastFault}`);
    else if (/^(Inline|X3DExternProto)/.test(kind)) page.report("failed", this.URL.href, world.lastFault);
    goOn(error);
  });
  // Only another world stays in the frame. Any other link is the page's to follow.
  around(X3D.FileLoader.prototype, "createX3DFromURL", async function (load, url, parameter, done, bind, foreign) {
    if (!foreign || !url.length || !world.hasStarted) return load(url, parameter, done, bind, foreign);
    const target = this.getTarget([...(parameter ?? [])].map((each) => each.replace(/^\s*target\s*=\s*/i, "target=")));
    const address = new URL(url[0].replaceAll("\\", "/"), this.getBaseURL()).href;
    const known = url[0].startsWith("#") ? { player: "vrml" } : /^http/.test(address) && (await page.about(address).catch(() => {}));
    if (known?.player === "vrml" && (!target || url[0].startsWith("#"))) return load(url, [], done, bind, foreign);
    page.open(address, target);
    this.browser.removeLoadingObject(this);
    this.browser.setBrowserLoading(false);
  });
}

function overhear(world) {
  for (const level of ["warn", "error"]) {
    around(console, level, (log, ...said) => {
      if (LACKING.test(said[0]) && !HARMLESS.test(said[0])) world.lacks(String(said[0]).split("\n")[0]);
      log(...said);
    });
  }
}

// A camera may still be on its way, or a script still building the scene.
async function showsShapes(browser) {
  for (let looks = 0; looks < LOOKS_FOR_SHAPES; looks++) {
    await new Promise((resolve) => setTimeout(resolve, 100));
    await browser.nextFrame();
    const layer = browser.getActiveLayer();
    if (layer.getNumOpaqueShapes() + layer.getNumTransparentShapes()) return true;
  }
  return false;
}

function createCanvas() {
  const canvas = document.createElement("x3d-canvas");
  const smooth = hasGraphicsCard();
  const settings = {
    splashScreen: false,
    notifications: false,
    antialiased: smooth,
    contentScale: smooth ? "auto" : 1,
    maximumFrameRate: smooth ? 60 : 30,
  };
  for (const [name, value] of Object.entries(settings)) canvas.setAttribute(name, value);
  // The names of viewpoints help one who steps through them, and are no part of the first sight.
  addEventListener("keydown", () => canvas.setAttribute("notifications", true), { capture: true, once: true });
  document.body.append(canvas);
  return canvas;
}

async function playWorld(page) {
  const world = {
    page,
    withoutCamera: new WeakSet(),
    lacks: (text) => page.report("unimplemented", page.url, text),
  };
  readOldWorlds(world);
  leadRequests(world);
  lendMedia(world);
  overhear(world);
  const canvas = createCanvas();
  const { browser } = canvas;
  // The plug-ins showed the whole of a first-version world that has no camera.
  canvas.addEventListener("initialized", () => world.withoutCamera.has(browser.currentScene) && browser.viewAll(0));
  browser.getCanvas()[0].addEventListener("webglcontextlost", () => page.report("failed", page.url, "The browser stopped drawing it."));
  await new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error("The world did not load in time.")), LOAD_MS);
    browser.loadURL(new X3D.MFString(page.url)).then(resolve, (error) => reject(new Error(world.lastFault ?? error)));
  });
  world.hasStarted = true;
  if (!(await showsShapes(browser))) world.lacks("Nothing in the world can be seen at first.");
  page.report("playing", page.url);
}

if (X3D) window.playWorld = playWorld;
