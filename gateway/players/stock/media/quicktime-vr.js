// QuickTime VR: panoramas (cylinders and cubes) and objects, which turn as they are dragged.
const RADIANS = Math.PI / 180;
const MAX_PIXELS = 400_000;
const END_BYTES = 1 << 16;

async function textOf(url, range) {
  const bytes = new Uint8Array(await (await fetch(url, { headers: range ? { Range: range } : {} })).arrayBuffer());
  return { view: new DataView(bytes.buffer), text: new TextDecoder("latin1").decode(bytes) };
}

// How the film's frames make a scene. Nothing if it is an ordinary film.
export async function sceneOf(url, streams) {
  if (!streams.some((each) => /^(pano|qtvr|STpn|obje)$/.test(each.codec_tag_string))) {
    const ends = await Promise.all([textOf(url, `bytes=0-${END_BYTES}`), textOf(url, `bytes=-${END_BYTES}`)]);
    if (!ends.some(({ text }) => /ctyp(stna|STpn|qtvr)/.test(text))) return undefined;
  }
  const { view, text } = await textOf(url);
  const linked = /pLnk|pHot|hots\0/.test(text) || text.split(/pHdr|ndhd/).length > 2;
  const lacking = linked ? "Its hot spots do nothing, and only its first place is shown." : "";
  const fixed = (at) => (view.getInt32(at) / 65536) * RADIANS;
  const float = (at) => view.getFloat32(at) * RADIANS;
  let at;
  if ((at = text.search(/pdat\0\0\0\x01/) + 16) >= 16) {
    const kind = text.slice(at + 76, at + 80);
    return {
      lacking,
      cube: kind === "cube",
      upright: kind === "hcyl" || (kind !== "vcyl" && Boolean(view.getUint32(at + 72) & 1)),
      sweep: float(at + 16) - float(at + 12),
      pan: float(at + 36) - float(at + 12),
      tilt: float(at + 40),
      field: float(at + 44),
      across: view.getUint16(at + 56),
      down: view.getUint16(at + 58),
    };
  }
  if ((at = text.search(/obji\0\0\0\x01/) + 16) >= 16) return { lacking, rows: view.getUint32(at + 20) };
  if ((at = text.lastIndexOf("NAVG")) >= 0) return { lacking, rows: view.getUint16(at + 8) };
  const [header, layout] = [text.indexOf("pHdr"), text.search(/pano\0{6}/)];
  const scene = { lacking, sweep: 2 * Math.PI, pan: 0, tilt: 0, field: 0, across: 1 };
  if (header >= 0) Object.assign(scene, { pan: fixed(header + 8), tilt: fixed(header + 12), field: fixed(header + 16) });
  if (layout < 0) return scene;
  const sweep = fixed(layout + 92) - fixed(layout + 88);
  return { ...scene, sweep, across: view.getUint16(layout + 126), down: view.getUint16(layout + 128) };
}

async function framesAt(address) {
  const bytes = new Uint8Array(await (await fetch(address)).arrayBuffer());
  const frames = [];
  for (let start = 0, at = 0; (at = bytes.indexOf(0xff, at) + 1) > 0; ) {
    if (bytes[at] === 0xd9) frames.push(new Blob([bytes.subarray(start, (start = at + 1))]));
  }
  return frames;
}

// Tiles lie row by row. Early panoramas are stored on their side.
async function joined(frames, across, down, upright) {
  const tiles = await Promise.all(frames.slice(0, across * down).map((frame) => createImageBitmap(frame)));
  const [width, height] = [tiles[0].width * across, tiles[0].height * down];
  const context = new OffscreenCanvas(...(upright ? [width, height] : [height, width])).getContext("2d");
  if (!upright) context.setTransform(0, 1, -1, 0, height, 0);
  tiles.forEach((tile, index) => context.drawImage(tile, (index % across) * tile.width, Math.floor(index / across) * tile.height));
  const { data } = context.getImageData(0, 0, context.canvas.width, context.canvas.height);
  return { width: context.canvas.width, height: context.canvas.height, pixels: new Uint32Array(data.buffer) };
}

const pixelOf = ({ width, height, pixels }, u, v) =>
  u < 0 || u > 1 || v < 0 || v > 1 ? 0xff000000 : pixels[Math.floor(v * (height - 1)) * width + Math.floor(u * (width - 1))];

async function cylinder(scene, frames) {
  const sweep = scene.sweep > 0 ? scene.sweep : 2 * Math.PI;
  const picture = await joined(frames, scene.across || 1, scene.down || frames.length, scene.upright);
  const rise = (picture.height / picture.width) * sweep;
  const colour = (x, y, z) => {
    const angle = (Math.atan2(-x, z) + 2 * Math.PI) % (2 * Math.PI);
    return pixelOf(picture, 1 - angle / sweep, 0.5 - y / Math.sqrt(x * x + z * z) / rise);
  };
  return { colour, sweep, reach: Math.atan(rise / 2) };
}

async function cube(frames) {
  const side = Math.max(1, Math.floor(Math.sqrt(frames.length / 6)));
  const faces = [0, 1, 2, 3, 4, 5].map((face) => joined(frames.slice(face * side * side), side, side, true));
  const [front, right, back, left, top, bottom] = await Promise.all(faces);
  const on = (face, u, v, depth) => pixelOf(face, (1 + u / depth) / 2, (1 - v / depth) / 2);
  const colour = (x, y, z) => {
    const depth = Math.max(Math.abs(x), Math.abs(y), Math.abs(z));
    if (depth === Math.abs(z)) return z > 0 ? on(front, x, y, depth) : on(back, -x, y, depth);
    if (depth === Math.abs(x)) return x > 0 ? on(right, -z, y, depth) : on(left, z, y, depth);
    return y > 0 ? on(top, x, -z, depth) : on(bottom, x, z, depth);
  };
  return { colour, sweep: 2 * Math.PI, reach: Math.PI * 0.75 };
}

const within = (value, low, high) => Math.max(low, Math.min(value, high));

async function panorama(scene, frames, canvas) {
  const { colour, sweep, reach } = await (scene.cube ? cube(frames) : cylinder(scene, frames));
  let { pan, tilt, field } = scene;
  return (right, down, zoom) => {
    const shrink = Math.min(1, Math.sqrt(MAX_PIXELS / (canvas.clientWidth * canvas.clientHeight)));
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.max(1, Math.round(side * shrink)));
    field = within((field || 1) * zoom, 0.15, Math.min(2 * reach, 1.7));
    const focus = height / 2 / Math.tan(field / 2);
    const edge = Math.atan(width / 2 / focus);
    pan += (right * shrink) / focus;
    if (sweep < 6.27) pan = within(pan, Math.min(edge, sweep / 2), sweep - edge);
    tilt = within(tilt + (down * shrink) / focus, field / 2 - reach, reach - field / 2);
    const [sinPan, cosPan, sinTilt, cosTilt] = [Math.sin(pan), Math.cos(pan), Math.sin(tilt), Math.cos(tilt)];
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    for (let row = 0; row < height; row++) {
      const y = (height / 2 - row) * cosTilt + focus * sinTilt;
      const z = focus * cosTilt - (height / 2 - row) * sinTilt;
      for (let column = 0; column < width; column++) {
        const x = column - width / 2;
        pixels[row * width + column] = colour(x * cosPan - z * sinPan, y, x * sinPan + z * cosPan);
      }
    }
    Object.assign(canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
  };
}

function object(scene, frames, canvas) {
  const rows = within(scene.rows, 1, frames.length);
  const columns = Math.floor(frames.length / rows);
  let [column, row] = [0, Math.floor(rows / 2)];
  canvas.style.objectFit = "contain";
  return async (right, down) => {
    column = (column - ((right / canvas.clientWidth || 0) % 1) * columns + columns) % columns;
    row = within(row - (down / canvas.clientHeight || 0) * rows, 0, rows - 1);
    const view = await createImageBitmap(frames[Math.round(row) * columns + Math.floor(column)]);
    Object.assign(canvas, { width: view.width, height: view.height }).getContext("2d").drawImage(view, 0, 0);
  };
}

const KEYS = { ArrowLeft: [20, 0, 1], ArrowRight: [-20, 0, 1], ArrowUp: [0, 20, 1], ArrowDown: [0, -20, 1], Shift: [0, 0, 0.9], Control: [0, 0, 1.1] };

export async function show(scene, address, box) {
  const frames = await framesAt(address);
  const canvas = document.createElement("canvas");
  canvas.style.cssText = "display:block;width:100%;height:100%;cursor:grab;touch-action:none";
  canvas.tabIndex = 0;
  box.replaceChildren(canvas);
  const move = await ("rows" in scene ? object : panorama)(scene, frames, canvas);
  let last;
  canvas.onpointerdown = (event) => canvas.setPointerCapture((last = event).pointerId);
  canvas.onpointerup = canvas.onpointercancel = () => (last = null);
  canvas.onpointermove = (event) => {
    if (!last) return;
    move(event.clientX - last.clientX, event.clientY - last.clientY, 1);
    last = event;
  };
  canvas.onkeydown = (event) => {
    if (!KEYS[event.key]) return;
    event.preventDefault();
    move(...KEYS[event.key]);
  };
  new ResizeObserver(() => move(0, 0, 1)).observe(canvas);
  await move(0, 0, 1);
}
