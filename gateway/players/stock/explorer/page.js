// Answers a page as Internet Explorer 5.5 on Windows did.
const VERSION = "4.0 (compatible; MSIE 5.5; Windows 98)";
const { language } = navigator;
introduceAs("Microsoft Internet Explorer", VERSION, `Mozilla/${VERSION}`, {
  appMinorVersion: "0",
  cpuClass: "x86",
  browserLanguage: language,
  userLanguage: language,
  systemLanguage: language,
});

const eventName = (name) => `${name}`.toLowerCase().replace(/^on/, "");
for (const owner of [window, Document.prototype, Element.prototype]) {
  extend(owner, {
    attachEvent(name, handler) {
      isUsed();
      (this ?? window).addEventListener(eventName(name), handler);
      return true;
    },
    detachEvent(name, handler) {
      (this ?? window).removeEventListener(eventName(name), handler);
    },
  });
}

// The players listen for pointer events, which keep today's numbers.
const button = Object.getOwnPropertyDescriptor(MouseEvent.prototype, "button").get;
extend(MouseEvent.prototype, {
  get button() {
    if (!this.type.startsWith("mouse")) return button.call(this);
    return /down|up/.test(this.type) ? [1, 4, 2][button.call(this)] : this.buttons;
  },
  get fromElement() {
    return /over|enter/.test(this.type) ? this.relatedTarget : this.target;
  },
  get toElement() {
    return /out|leave/.test(this.type) ? this.relatedTarget : this.target;
  },
});

extend(Element.prototype, {
  get sourceIndex() {
    return [...this.ownerDocument.getElementsByTagName("*")].indexOf(this);
  },
  fireEvent(name) {
    return this.dispatchEvent(new Event(eventName(name), { bubbles: true, cancelable: true }));
  },
  removeNode(withChildren) {
    this.replaceWith(...(withChildren ? [] : this.childNodes));
    return this;
  },
  setCapture() {},
  releaseCapture() {},
  setHomePage() {},
  addBehavior: () => lacks("one of Explorer's behaviours"),
  createTextRange: () => lacks("text ranges"),
});

extend(Document.prototype, {
  get parentWindow() {
    return this.defaultView;
  },
  selection: { type: "None", empty: () => getSelection().removeAllRanges(), createRange: () => ({ text: `${getSelection()}` }) },
  releaseCapture() {},
  createStyleSheet(href) {
    const tag = href ? Object.assign(player.create("link"), { rel: "stylesheet", href }) : player.create("style");
    return this.head.appendChild(tag).sheet;
  },
});

// Pages made the control to learn whether its plug-in was there.
const CONTROLS = /^(ShockwaveFlash\.|QuickTime|rmocx\.RealPlayer|RealPlayer|MediaPlayer\.|WMPlayer\.)/i;
extend(window, {
  ActiveXObject: function (name) {
    if (/XMLHTTP/i.test(name)) return new XMLHttpRequest();
    if (!CONTROLS.test(name)) throw new Error("Automation server can't create object");
    return { GetVariable: () => "WIN 99,0,0,0", FlashVersion: () => 99 << 16, IsQuickTimeAvailable: () => true };
  },
  execScript: (code, language) => void (/^vb/i.test(language) ? readBasic(code) : run(code)),
  navigate: (url) => location.assign(url),
  showModalDialog: (url) => window.showModelessDialog(url),
  showModelessDialog: (url) => window.open(url, "_blank", "popup"),
  createPopup: () => lacks("createPopup"),
  ScriptEngineMajorVersion: () => 5,
  ScriptEngineMinorVersion: () => 5,
});
window.external.AddFavorite = window.external.addFavorite = () => {};

const { getYear } = Date.prototype;
Date.prototype.getYear = function () {
  return getYear.call(this) < 100 ? getYear.call(this) : this.getFullYear();
};

// Most VBScript only looked for a plug-in, or passed Flash's commands on to JavaScript.
function readBasic(code) {
  const checks = [...code.matchAll(/(\w+)\s*=[\s(]*IsObject\s*\(\s*CreateObject\s*\(\s*"([^"]*)/gi)];
  for (const [, name, control] of checks) if (!/^\s*(function|sub)\b/im.test(code)) window[name] = CONTROLS.test(control);
  if (!checks.length && !/_FSCommand/i.test(code) && code.trim()) lacks("VBScript");
}
player.watch('script:is([language^="vb" i], [type*="vbs" i])', (script) => (script.src ? lacks("VBScript") : readBasic(script.text)));

// <script for="moon" event="onclick">
player.watch("script[for][event]:not([language^='vb' i])", (script) => {
  script.type = "text/plain";
  const [, name, parameters = ""] = /^\s*(\w*)\s*(?:\((.*)\))?/.exec(script.getAttribute("event"));
  const id = script.getAttribute("for");
  function handler(...values) {
    isUsed();
    return Function(parameters, script.text).apply(this, values);
  }
  if (/^fscommand$/i.test(name)) return void (window[`${id}_DoFSCommand`] ??= handler);
  const attach = () => {
    const found = { window, document }[id.toLowerCase()] ?? document.all[id] ?? [];
    for (const target of found.addEventListener ? [found] : found) target[`on${eventName(name)}`] = handler;
  };
  if (document.readyState === "loading") player.listen("DOMContentLoaded", attach);
  else attach();
});
player.watch("[datasrc]", () => lacks("data binding"));
