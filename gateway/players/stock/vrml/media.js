// Gives a world its pictures, sounds and films, through the converters of the other players.
const { X3D } = window;
const MIDI_RATE = 22050;
const MIDI_STRETCH_FRAMES = 1 << 16;
const MAX_MIDI_SECONDS = 300;

class Lost extends Error {}

async function get(page, address, accept = "*/*") {
  const answer = await page.fetch(address, { headers: { Accept: accept } }).catch(() => {});
  if (!answer?.ok) throw answer?.status === 422 ? new Error(await answer.text()) : new Lost();
  return answer.blob();
}

// A node lists addresses to try in turn. A lost file is the archive's lack, which a rehearsal sees.
async function firstOf(world, node, read) {
  let fault;
  for (const name of [...node._url].filter(Boolean)) {
    try {
      return await read(new URL(name.replaceAll("\\", "/"), node.getExecutionContext().getBaseURL()).href);
    } catch (error) {
      if (!(error instanceof Lost)) fault = `${name.slice(0, 80)} cannot be played: ${error.message}`;
    }
  }
  if (fault) world.lacks(fault);
}

async function picture(page, address) {
  const file = await get(page, address, "image/*");
  (await createImageBitmap(file)).close();
  return URL.createObjectURL(file);
}

async function film(page, address) {
  const file = await get(page, address);
  // X_ITE knows a moving picture by the end of its address.
  if ((await file.slice(0, 4).text()) === "GIF8") return address;
  const copy = await page.derive(address, "film").catch(() => page.derive(address, "silent-film"));
  return URL.createObjectURL(await get(page, copy));
}

function wav(stretches) {
  const size = 2 * MIDI_STRETCH_FRAMES * stretches.length;
  const numbers = (...values) => new Uint32Array(values);
  const format = numbers(16, 0x10001, MIDI_RATE, 2 * MIDI_RATE, 0x100002);
  return new Blob(["RIFF", numbers(36 + size), "WAVEfmt ", format, "data", numbers(size), ...stretches]);
}

async function synthesised(file) {
  const worker = new Worker(new URL("../midi/synthesiser.js", import.meta.url), { type: "module" });
  const ask = (message) =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data }) => (data.error ? reject(new Error(data.error)) : resolve(data));
      worker.onerror = () => reject(new Error("The synthesiser is missing from this installation."));
      worker.postMessage(message);
    });
  try {
    await ask({ file: await file.arrayBuffer(), rate: MIDI_RATE });
    const stretches = [];
    while (stretches.length * MIDI_STRETCH_FRAMES < MAX_MIDI_SECONDS * MIDI_RATE) {
      const { left, right, last } = await ask({ frames: MIDI_STRETCH_FRAMES });
      stretches.push(Int16Array.from(left, (sample, at) => 32767 * Math.max(-1, Math.min((sample + right[at]) / 2, 1))));
      if (last) break;
    }
    return wav(stretches);
  } finally {
    worker.terminate();
  }
}

async function sound(page, clip, address) {
  const file = await get(page, address);
  const play = async (blob) => clip.setArrayBuffer(await blob.arrayBuffer());
  if (/^MThd|^RIFF.{1,4}RMID/s.test(await file.slice(0, 12).text())) {
    // A tune takes seconds to make, and the world need not wait for it.
    clip.setLoadState(X3D.X3DConstants.COMPLETE_STATE);
    await play(await synthesised(file));
  } else {
    await play(file).catch(async () => play(await get(page, await page.derive(address, "sound"))));
  }
  return true;
}

function askForClick(page, context) {
  setTimeout(() => context.state === "suspended" && page.atFirstClick(() => context.resume()), 1000);
}

export function lendMedia(world) {
  const { page } = world;
  for (const [kind, read] of [[X3D.ImageTexture, picture], [X3D.MovieTexture, film]]) {
    kind.prototype.loadData = async function () {
      const turn = (this.turn = Symbol());
      const found = await firstOf(world, this, (address) => read(page, address));
      if (turn !== this.turn) return;
      this.urlStack.setValue(found ? [found] : []);
      this.loadNext();
    };
  }
  X3D.AudioClip.prototype.loadData = async function () {
    this.unloadData();
    const plays = await firstOf(world, this, (address) => sound(page, this, address));
    this.setLoadState(plays ? X3D.X3DConstants.COMPLETE_STATE : X3D.X3DConstants.FAILED_STATE);
    if (plays) askForClick(page, this.getBrowser().getAudioContext());
  };
}
