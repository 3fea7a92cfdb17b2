// A layer is its element with another prototype, so handlers and `this` need no translating.
const LAYER_TAGS = "layer, ilayer, [data-gateway-tag]";
const CANDIDATES = `${LAYER_TAGS}, [id], [class], [style]`;
const VISIBILITY = { show: "visible", visible: "visible", hide: "hidden", hidden: "hidden" };
const states = new WeakMap();
const judged = new WeakSet();

function Layer(width, parent) {
  const element = player.create("div", `position:absolute;left:0;top:0;visibility:hidden;min-width:min-content;width:${number(width)}px`);
  element.id = `_js_layer_${allLayers().length}`;
  const body = document.body ?? document.documentElement;
  (states.has(parent) ? parent : body).append(element);
  return adopt(element);
}
Layer.prototype = Object.create(HTMLDivElement.prototype);

function adopt(element) {
  if (states.has(element)) return element;
  states.set(element, { spare: [0, 0] });
  if (element.matches(`div, span, ${LAYER_TAGS}`)) return Object.setPrototypeOf(element, Layer.prototype);
  for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(Layer.prototype))) {
    if (!(name in element)) Object.defineProperty(element, name, member);
  }
  return element;
}

let found = null;
const additions = new MutationObserver(() => (found = null));
additions.observe(document, { childList: true, subtree: true });
function allLayers() {
  player.catchUp();
  if (additions.takeRecords().length || !found) {
    const layers = [...document.querySelectorAll(CANDIDATES)].filter((element) => {
      if (!judged.has(element) && !element.closest("gateway-player") && /absolute|relative/.test(getComputedStyle(element).position)) adopt(element);
      judged.add(element);
      return states.has(element);
    });
    found = Object.assign(layers, { within: new Map() });
  }
  return found;
}

function parentOf(element) {
  let parent = element.parentElement;
  while (parent && !states.has(parent)) parent = parent.parentElement;
  return parent;
}

// By number, only the children of `parent`. By name, any that lies in it: scripts inside a layer
// meant that layer by `document`.
function layersIn(parent) {
  const all = allLayers();
  if (!all.within.has(parent)) {
    const children = all.filter((layer) => parentOf(layer) === parent);
    const list = Object.assign([], children);
    const named = new Map();
    for (const layer of [...children, ...all.filter((each) => each !== parent && (parent ?? document).contains(each))]) {
      for (const name of [layer.getAttribute("name"), layer.id]) if (name && !named.has(name)) named.set(name, layer);
    }
    for (const [name, value] of named) if (name !== "length" && !/^\d+$/.test(name)) Object.defineProperty(list, name, { value });
    all.within.set(parent, { list, named });
  }
  return all.within.get(parent);
}

function offsetOf(layer, side) {
  const own = layer.style[side];
  return Math.trunc(number(own.endsWith("px") ? own : getComputedStyle(layer)[side]));
}

function contentSize(layer) {
  const { spare } = states.get(layer);
  return [layer.offsetWidth - spare[0], layer.offsetHeight - spare[1]];
}

function clipOf(layer) {
  const state = states.get(layer);
  if (state.edges) return state.edges;
  const [width, height] = contentSize(layer);
  const given = /rect\((.*)\)/.exec(getComputedStyle(layer).clip)?.[1].split(/[ ,]+/) ?? [];
  const [top, right, bottom, left] = [0, width, height, 0].map((whole, at) => (given[at]?.endsWith("px") ? number(given[at]) : whole));
  return { top, right, bottom, left };
}

// A layer's colour filled its clip, however little it held.
function setClip(layer, changes) {
  const state = states.get(layer);
  const { top, right, bottom, left } = (state.edges = { ...clipOf(layer), ...changes });
  const [width, height] = contentSize(layer);
  if (right > width || bottom > height || state.spare.some(Boolean)) {
    state.spare = [Math.max(0, right - width), Math.max(0, bottom - height)];
    Object.assign(layer.style, { paddingRight: `${state.spare[0]}px`, paddingBottom: `${state.spare[1]}px` });
  }
  if (getComputedStyle(layer).position === "absolute") layer.style.clip = `rect(${top}px,${right}px,${bottom}px,${left}px)`;
  else layer.style.clipPath = `xywh(${left}px ${top}px ${Math.max(0, right - left)}px ${Math.max(0, bottom - top)}px)`;
}

function clipFor(layer) {
  const clip = {};
  for (const [name, from, edge] of [["top"], ["right"], ["bottom"], ["left"], ["width", "left", "right"], ["height", "top", "bottom"]]) {
    const start = () => clipOf(layer)[from] ?? 0;
    Object.defineProperty(clip, name, {
      get: () => clipOf(layer)[edge ?? name] - start(),
      set: (value) => setClip(layer, { [edge ?? name]: start() + Math.trunc(number(value)) }),
    });
  }
  return clip;
}

const stackOf = (layer) => layersIn(parentOf(layer)).list.toSorted((one, other) => one.zIndex - other.zIndex);

function restack(layer, other, step) {
  if (!states.has(other) || other === layer) return;
  if (parentOf(other) !== parentOf(layer)) other.after(layer);
  const stack = stackOf(other).filter((each) => each !== layer);
  stack.splice(stack.indexOf(other) + step, 0, layer);
  let level = 0;
  for (const each of stack) each.zIndex = level = Math.max(level + 1, each === layer ? 0 : each.zIndex);
}

function colourOf(value) {
  const text = typeof value === "number" ? value.toString(16).padStart(6, "0") : `${value ?? ""}`.trim();
  return /^[\da-f]{6}$/i.test(text) ? `#${text}` : text || "transparent";
}

for (const [name, side] of Object.entries({ left: "left", top: "top", x: "left", y: "top" })) {
  Object.defineProperty(Layer.prototype, name, {
    get() {
      return offsetOf(this, side);
    },
    set(value) {
      this.style[side] = `${Math.trunc(number(value))}px`;
    },
  });
}
for (const [name, side, scrolled] of [["pageX", "left", "scrollLeft"], ["pageY", "top", "scrollTop"]]) {
  Object.defineProperty(Layer.prototype, name, {
    get() {
      return Math.round(this.getBoundingClientRect()[side] + (document.scrollingElement?.[scrolled] ?? 0));
    },
    set(value) {
      this[side] += number(value) - this[name];
    },
  });
}

extend(Layer.prototype, {
  get name() {
    return this.getAttribute("name") ?? this.id;
  },
  get visibility() {
    const own = this.style.visibility;
    if (own) return { visible: "show", hidden: "hide" }[own] ?? "inherit";
    const [mine, parents] = [this, this.parentElement].map((each) => each && getComputedStyle(each).visibility);
    return mine === "visible" ? "show" : parents === "visible" ? "hide" : "inherit";
  },
  set visibility(value) {
    this.style.visibility = VISIBILITY[`${value}`.toLowerCase()] ?? { true: "visible", false: "hidden" }[value] ?? "inherit";
  },
  get hidden() {
    return this.visibility === "hide";
  },
  set hidden(value) {
    this.visibility = !value;
  },
  get zIndex() {
    return number(getComputedStyle(this).zIndex);
  },
  set zIndex(value) {
    this.style.zIndex = Math.trunc(number(value));
  },
  get bgColor() {
    return states.get(this).colour ?? null;
  },
  set bgColor(value) {
    states.get(this).colour = value;
    this.style.backgroundColor = colourOf(value);
  },
  get background() {
    const { style } = this;
    return {
      get src() {
        return /"(.*)"/.exec(style.backgroundImage)?.[1] ?? "";
      },
      set src(url) {
        style.backgroundImage = url ? `url(${JSON.stringify(`${url}`)})` : "none";
      },
    };
  },
  set background(picture) {
    this.background.src = picture?.src ?? picture;
  },
  get clip() {
    return (states.get(this).clip ??= clipFor(this));
  },
  set clip(_) {},
  get document() {
    return (states.get(this).document ??= documentOf(this));
  },
  get layers() {
    return layersIn(this).list;
  },
  get parentLayer() {
    return parentOf(this) ?? window;
  },
  get window() {
    return window;
  },
  get siblingAbove() {
    const stack = stackOf(this);
    return stack[stack.indexOf(this) + 1] ?? null;
  },
  get siblingBelow() {
    const stack = stackOf(this);
    return stack[stack.indexOf(this) - 1] ?? null;
  },
  get above() {
    return this.siblingAbove ?? this.parentLayer;
  },
  get below() {
    return this.siblingBelow;
  },
  get src() {
    return states.get(this).src ?? null;
  },
  set src(url) {
    this.load(url);
  },
  load(url, width) {
    if (width) this.style.width = `${number(width)}px`;
    fillFrom(this, (states.get(this).src = new URL(url, document.baseURI).href));
    return true;
  },
  moveTo(left, top) {
    Object.assign(this, { left, top });
  },
  moveBy(right, down) {
    this.moveTo(this.left + number(right), this.top + number(down));
  },
  offset(right, down) {
    this.moveBy(right, down);
  },
  moveToAbsolute(pageX, pageY) {
    Object.assign(this, { pageX, pageY });
  },
  resizeTo(width, height) {
    const { left, top } = clipOf(this);
    setClip(this, { right: left + number(width), bottom: top + number(height) });
  },
  resizeBy(wider, taller) {
    this.resizeTo(this.clip.width + number(wider), this.clip.height + number(taller));
  },
  moveAbove(other) {
    restack(this, other, 1);
  },
  moveBelow(other) {
    restack(this, other, 0);
  },
});

function followAttributes(layer) {
  judged.add(adopt(layer));
  const given = (name) => layer.getAttribute(name)?.trim() || undefined;
  const length = (name) => given(name) && `${number(given(name))}${given(name).endsWith("%") ? "%" : "px"}`;
  const inFlow = (given("data-gateway-tag") ?? layer.localName).toLowerCase() === "ilayer";
  const styles = {
    left: length("left"),
    top: length("top"),
    width: length("width"),
    minHeight: length("height"),
    // It wrapped at the window's edge once, and not again when it moved.
    maxWidth: !given("width") && `calc(100vw - ${Math.max(0, number(given("left") ?? given("pagex"))) + 16}px)`,
    overflow: inFlow && given("height") && "clip",
  };
  for (const [name, value] of Object.entries(styles)) if (value) layer.style[name] ||= value;
  const properties = { pagex: "pageX", pagey: "pageY", "z-index": "zIndex", bgcolor: "bgColor", visibility: "visibility", background: "background", src: "src" };
  for (const [name, property] of Object.entries(properties)) if (given(name)) layer[property] = given(name);
  if (given("clip")) {
    const [left, top, right, bottom] = [0, 0, ...given("clip").split(/[\s,]+/).map(number)].slice(-4);
    states.get(layer).edges = { left, top, right, bottom };
    // Its content may not have been parsed yet.
    if (!inFlow) Object.assign(layer.style, { minWidth: `${right}px`, minHeight: `${bottom}px` });
    setClip(layer, {});
  }
  // `above` names the layer that lies above this one.
  const other = given("above") ?? given("below");
  if (other) queueMicrotask(() => restack(layer, layersIn(null).named.get(other), given("above") ? 0 : 1));
  isUsed();
}
