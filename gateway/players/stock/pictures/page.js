// Where a page asks for such a file as a picture, the gateway answers with a PNG. This adds the
// pictures that scripts make, and XBM's see-through ground.
const DROPPED = /\.(xbm|xpm|tiff?|pcx|jp2|pi?ct|ras|sgi|rgb|p[bgp]m)([?#]|$)/i;
const MADE_BY_SCRIPT = /^\s*(javascript:|data:image\/x-?(xbitmap|xbm))/i;
const MAX_PIXELS = 1 << 24;
const source = Object.getOwnPropertyDescriptor(HTMLImageElement.prototype, "src");
const standingFor = new WeakMap();

function drawBitmap(text) {
  const [width, height] = ["width", "height"].map((side) => Number(new RegExp(`#define\\s+\\S*${side}\\s+(\\d+)`).exec(text)?.[1]));
  if (!(width * height > 0 && width * height <= MAX_PIXELS)) throw new Error("That is no XBM picture.");
  const values = (text.slice(text.indexOf("{")).match(/0x[\da-f]+|\d+/gi) ?? []).map(Number);
  const bits = /\bshort\b/.test(text) ? 16 : 8;
  const image = new ImageData(width, height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const value = values[y * Math.ceil(width / bits) + Math.floor(x / bits)];
      image.data[(y * width + x) * 4 + 3] = (value >> (x % bits)) & 1 ? 255 : 0;
    }
  }
  const canvas = Object.assign(player.create("canvas"), { width, height });
  canvas.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
  return canvas.toDataURL();
}

function textOf(address) {
  const [, scheme, rest] = /^\s*(\w+):([^]*)/.exec(address);
  if (scheme.toLowerCase() === "javascript") return String((0, window.eval)(unescape(rest)));
  const [, base64, content] = /^[^,]*?(;base64)?,([^]*)/.exec(rest);
  return base64 ? atob(content) : unescape(content);
}

function showMade(image, address) {
  try {
    source.set.call(image, drawBitmap(textOf(address)));
    standingFor.set(image, address);
    player.report("playing", player.pageAddress);
    return true;
  } catch {
    return false;
  }
}

Object.defineProperty(HTMLImageElement.prototype, "src", {
  get() {
    return standingFor.get(this) ?? source.get.call(this);
  },
  set(address) {
    standingFor.delete(this);
    if (!MADE_BY_SCRIPT.test(address) || !showMade(this, String(address))) source.set.call(this, address);
  },
});
player.watch("img[src]", (image) => MADE_BY_SCRIPT.test(image.getAttribute("src")) && showMade(image, image.getAttribute("src")));

// FFmpeg gives an XBM a white ground, where browsers let the page show through.
const bitmaps = new Map();
async function clearGround(image) {
  const address = source.get.call(image);
  if (!bitmaps.has(address)) bitmaps.set(address, fetch(address, { cache: "no-store" }).then((answer) => answer.text()).then(drawBitmap));
  const drawn = await bitmaps.get(address);
  if (source.get.call(image) !== address) return;
  source.set.call(image, drawn);
  standingFor.set(image, address);
}

for (const [type, state] of [["load", "playing"], ["error", "failed"]]) {
  player.listen(type, async ({ target: image }) => {
    const address = image.localName === "img" && !image.closest("gateway-player") && source.get.call(image);
    if (!address || !DROPPED.test(address) || !(await player.about(address).catch(() => {}))?.player) return;
    const drawn = /\.xbm/i.test(address) && (await clearGround(image).then(() => true, () => false));
    player.report(drawn ? "playing" : state, address);
  });
}

player.plays(async ({ url, box }) => {
  const image = player.create("img", "display:block;max-width:100%;max-height:100%");
  image.src = await player.derive(url, "picture");
  await image.decode();
  box.style.containIntrinsicSize = `${image.naturalWidth}px ${image.naturalHeight}px`;
  box.append(image);
  player.report("playing", url);
});
