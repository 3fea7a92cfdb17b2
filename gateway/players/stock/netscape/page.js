// Answers a page as Netscape 4.7 on Windows did.
const EVENTS = "MouseDown MouseUp MouseOver MouseOut MouseMove MouseDrag Click DblClick KeyDown KeyUp KeyPress DragDrop Focus Blur Select Change Reset Submit Scroll Load Unload Abort Error Move Resize".split(" ");
const KEYS = { ALT_MASK: "altKey", CONTROL_MASK: "ctrlKey", SHIFT_MASK: "shiftKey", META_MASK: "metaKey" };

introduceAs("Netscape", "4.79 [en] (Win98; U)", "Mozilla/4.79 [en] (Win98; U)");

for (const names of [EVENTS, Object.keys(KEYS)]) names.forEach((name, bit) => (Event[name.toUpperCase()] = 1 << bit));
extend(UIEvent.prototype, {
  get modifiers() {
    return Object.entries(KEYS).reduce((mask, [name, key]) => mask | (this[key] ? Event[name] : 0), 0);
  },
});
for (const owner of [window, Document.prototype, Layer.prototype]) {
  extend(owner, CAPTURING);
  // Handlers could be set in mixed case too.
  for (const name of EVENTS) {
    const plain = `on${name.toLowerCase()}`;
    Object.defineProperty(owner, `on${name}`, {
      configurable: true,
      get() {
        return (this ?? window)[plain];
      },
      set(handler) {
        (this ?? window)[plain] = handler;
      },
    });
  }
}

// JavaScript style sheets, as in document.tags.H1.color = "red".
const byName = (make) => new Proxy({}, { get: (made, name) => (typeof name === "string" ? (made[name] ??= make(name)) : undefined) });
const ruleFor = (selector) => player.addStyle(`${selector} {}`).cssRules[0]?.style;

extend(window, { Layer });
extend(Document.prototype, {
  // Scripts take this for the sign of a later browser.
  getElementById: undefined,
  get layers() {
    isUsed();
    return layersIn(null).list;
  },
  get width() {
    return this.scrollingElement?.scrollWidth;
  },
  get height() {
    return this.scrollingElement?.scrollHeight;
  },
  tags: byName(ruleFor),
  ids: byName((id) => ruleFor(`#${id}`)),
  classes: byName((name) => byName((tag) => ruleFor(`${tag === "all" ? "" : tag}.${name}`))),
});
for (const [name, side] of [["x", "left"], ["y", "top"]]) {
  Object.defineProperty(HTMLAnchorElement.prototype, name, {
    get() {
      return Math.round(this.getBoundingClientRect()[side] - (parentOf(this) ?? document.documentElement).getBoundingClientRect()[side]);
    },
  });
}

// document.NAME
const layerCalled = (name) => (typeof name === "string" ? layersIn(null).named.get(name) : undefined);
const lookingForLayers = {
  has: (inherited, name) => name in inherited || Boolean(layerCalled(name)),
  get(inherited, name, self) {
    if (name in inherited || self !== document) return Reflect.get(inherited, name, self);
    const layer = layerCalled(name);
    if (layer) isUsed();
    return layer;
  },
};
Object.setPrototypeOf(HTMLDocument.prototype, new Proxy(Object.create(Document.prototype), lookingForLayers));

for (const name of ["write", "writeln"]) {
  const original = Document.prototype[name];
  Document.prototype[name] = function (...parts) {
    return original.call(this, withBlocks(parts.join("")));
  };
}

player.addStyle(`
  :where(layer, [data-gateway-tag="layer" i]) { display: block; position: absolute; width: max-content; min-width: min-content }
  :where(ilayer, [data-gateway-tag="ilayer" i]) { display: inline-block; position: relative; vertical-align: top }
  nolayer { display: none }`);
repairStyles(/layer-background|visibility\s*:\s*["']?(hide|show)|include-source/i, (css) => {
  if (/include-source/i.test(css)) lacks("include-source in a style sheet");
  return css.replace(/layer-background/gi, "background").replace(/(visibility\s*:\s*)["']?(hide|show)\b["']?/gi, (_, name, value) => name + VISIBILITY[value.toLowerCase()]);
});

// An attribute could be worked out by script: width="&{side};".
player.watch("*", (element) => {
  for (const { name, value } of element.attributes) {
    if (value.includes("&{") && !name.startsWith("on")) element.setAttribute(name, value.replace(/&\{(.*?)\};?/g, (_, code) => run(code)));
  }
});
player.watch(LAYER_TAGS, followAttributes);
player.watch("spacer", (spacer) => {
  const [type, size, width, height] = ["type", "size", "width", "height"].map((name) => spacer.getAttribute(name));
  const sides = { vertical: [0, size], block: [width, height] }[type?.toLowerCase()] ?? [size, 0];
  // It has no end tag, so what follows lies inside it.
  spacer.prepend(player.create("span", `display:${/^v/i.test(type) ? "block" : "inline-block"};width:${number(sides[0])}px;height:${number(sides[1])}px`));
});
player.watch("multicol", (element) => (element.style.cssText += `;display:block;columns:${number(element.getAttribute("cols"))}`));
player.watch('style[type="text/javascript" i]', (sheet) => run(`with (document) {${sheet.textContent}\n}`));
player.listen("DOMContentLoaded", () => {
  for (const layer of allLayers()) if (!layer.src && layer.matches(LAYER_TAGS)) layer.dispatchEvent(new Event("load"));
});
