// style.pixelLeft and its kin. Style properties have no setters to wrap, so `style` is a proxy.
const MEASURE = /^(pixel|pos)(Left|Top|Right|Bottom|Width|Height)$/;
const plainStyle = Object.getOwnPropertyDescriptor(HTMLElement.prototype, "style").get;
const measureIn = (key) => typeof key === "string" && MEASURE.exec(key);

function styleOf(element) {
  const style = plainStyle.call(element);
  const more = {
    setExpression: () => lacks("an expression in a style"),
    setAttribute: (name, value) => void (element.style[name] = value),
    getAttribute: (name) => element.style[name],
    removeAttribute: (name) => void (element.style[name] = ""),
  };
  return new Proxy(more, {
    has: (_, key) => key in style || Boolean(measureIn(key)),
    get(_, key) {
      const [, unit, side] = measureIn(key) || [];
      if (unit) {
        const value = style[side.toLowerCase()];
        if (unit === "pos") return number(value);
        return Math.trunc(number(!value || value.endsWith("px") ? value : getComputedStyle(element)[side.toLowerCase()]));
      }
      if (key === "filter") return filterText(style) || style.filter;
      if (Object.hasOwn(more, key)) return more[key];
      // Scripts cut a clip up at its spaces.
      if (key === "clip") return style.clip.replaceAll(",", "");
      return typeof style[key] === "function" ? style[key].bind(style) : style[key];
    },
    set(_, key, value) {
      const [, unit, side] = measureIn(key) || [];
      if (unit) {
        const kept = unit === "pos" && /[a-z%]+$/.exec(style[side.toLowerCase()])?.[0];
        style[side.toLowerCase()] = `${unit === "pos" ? number(value) : Math.trunc(number(value))}${kept || "px"}`;
        isUsed();
      } else if (key === "filter" && (EXPLORERS.test(value) || filterText(style))) {
        for (const [name, text] of Object.entries(filterDeclarations(`${value ?? ""}`))) style.setProperty(name, text);
        filtered.delete(element);
      } else if (key === "cssText") style.cssText = inTodaysWords(`${value}`);
      else if (key === "clip") style.clip = `${value}`.replace(/\((.*)\)/, (_, sides) => `(${sides.trim().split(/[\s,]+/)})`);
      else if (key === "zIndex" && value !== "") style.zIndex = Math.trunc(value);
      else style[key] = key === "cursor" && /^hand$/i.test(value) ? "pointer" : value;
      return true;
    },
  });
}

const styles = new WeakMap();
extend(HTMLElement.prototype, {
  get style() {
    if (!styles.has(this)) styles.set(this, styleOf(this));
    return styles.get(this);
  },
  set style(css) {
    this.style.cssText = css;
  },
  get runtimeStyle() {
    return this.style;
  },
  get currentStyle() {
    return getComputedStyle(this);
  },
});

function inTodaysWords(css) {
  if (/expression\s*\(/i.test(css)) lacks("an expression in a style");
  if (/behavior\s*:\s*url\s*\((?!.*homepage)/i.test(css)) lacks("one of Explorer's behaviours, such as VML");
  const declared = (text) => Object.entries(filterDeclarations(text)).map((pair) => pair.join(":")).join(";");
  return css
    .replace(/(cursor\s*:\s*)hand/gi, "$1pointer")
    .replace(/(?<![\w-])filter\s*:([^;]*)/gi, (whole, text) => (EXPLORERS.test(text) ? declared(text) : whole));
}
repairStyles(/filter\s*:|cursor\s*:\s*hand|expression\s*\(|behavior\s*:/i, inTodaysWords);

player.addStyle(`
  :where(div, span, p) { box-sizing: border-box }
  :where(span[style*="width" i], span[style*="height" i]:not([style*="line-height" i])) { display: inline-block }
  :where(body[bgproperties="fixed" i]) { background-attachment: fixed }
  comment, xml { display: none }`);

// The body was the window.
for (const [name, inner] of [["offsetWidth", "clientWidth"], ["offsetHeight", "clientHeight"]]) {
  Object.defineProperty(HTMLBodyElement.prototype, name, {
    get() {
      return this[inner];
    },
  });
}
