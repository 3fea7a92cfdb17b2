// A PC that v86 emulates in this browser, from a saved state if there is one.
import { sendKey, wireInput } from "./input.js";
import { connectToProxy } from "./network.js";

const [CONTROL, ALT, F5, R] = [0xffe3, 0xffe9, 0xffc2, 0x72];
const RELOADS = [[CONTROL, R], [F5], [ALT, R]];
const RELOAD_SECONDS = 4;

const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

async function download(url, onProgress = () => {}) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`A file of the machine could not be fetched (${response.status}).`);
  const total = +response.headers.get("Content-Length");
  let done = 0;
  const count = (chunk, onward) => {
    onProgress((done += chunk.length), total);
    onward.enqueue(chunk);
  };
  return response.body.pipeThrough(new TransformStream({ transform: count }));
}

const whole = (stream) => new Response(stream).arrayBuffer();

export class Pc {
  constructor(frame, settings, { onProgress, onFailure }) {
    Object.assign(this, { frame, settings, onProgress, onFailure });
    this.canvas = Object.assign(document.createElement("canvas"), { tabIndex: 0 });
    this.homePage = new Promise((resolve) => (this.onHomePage = resolve));
  }

  async start() {
    const { files, state, diskBytes, partBytes, memoryBytes, sound, proxy } = this.settings;
    const [{ V86 }, bios, vgaBios, saved, program] = await Promise.all([
      import(`${files}/libv86.mjs`),
      download(`${files}/bios.bin`).then(whole),
      download(`${files}/vgabios.bin`).then(whole),
      state && download(state, this.onProgress).then((s) => whole(s.pipeThrough(new DecompressionStream("gzip")))),
      compile(files),
    ]);
    // v86 draws text modes in the first div, unless it is told to use the canvas.
    this.frame.append(Object.assign(document.createElement("div"), { hidden: true }), this.canvas);
    await new Promise((resolve, reject) => {
      this.emulator = new V86({
        wasm_fn: async (imports) => (await WebAssembly.instantiate(program, imports).catch(reject)).exports,
        memory_size: memoryBytes,
        bios: { buffer: bios },
        vga_bios: { buffer: vgaBios },
        hda: { url: `${files}/disk.img`, async: true, size: diskBytes, use_parts: true, fixed_chunk_size: partBytes },
        net_device: { type: "ne2k", relay_url: "fetch", router_ip: "10.0.2.2", vm_ip: "10.0.2.15" },
        preserve_mac_from_state_image: true,
        screen: { container: this.frame, use_graphical_text: true },
        disable_mouse: true,
        disable_speaker: !sound,
      });
      this.emulator.add_listener("emulator-loaded", resolve);
    });
    connectToProxy(this.emulator, proxy, this.onHomePage, this.onFailure);
    wireInput(this.emulator, this.frame, this.canvas);
    if (saved) await this.emulator.restore_state(saved);
    this.emulator.run();
  }

  // A saved browser shows the home page. Loading that again leads to the work.
  async untilHomePage() {
    const asked = this.homePage.then(() => true);
    for (let turn = 0; this.settings.state; turn++) {
      const keys = RELOADS[turn % RELOADS.length];
      keys.forEach((key) => this.sendKey(key, null, true));
      [...keys].reverse().forEach((key) => this.sendKey(key, null, false));
      if (await Promise.race([asked, sleep(RELOAD_SECONDS)])) break;
    }
    await asked;
  }

  get isWorking() {
    return !this.emulator.v86.cpu.in_hlt[0];
  }

  async save() {
    await this.emulator.stop();
    const state = new Blob([await this.emulator.save_state()]);
    return whole(state.stream().pipeThrough(new CompressionStream("gzip")));
  }

  get speaker() {
    return this.emulator.speaker_adapter?.audio_context;
  }

  // The controls use these as they use noVNC's.
  get scaleViewport() {
    return !this.frame.classList.contains("actual");
  }

  set scaleViewport(_scaled) {
    this.canvas.style.setProperty("--shape", this.canvas.width / this.canvas.height);
  }

  sendKey(keysym, _code, down) {
    sendKey(this.emulator, keysym, down);
  }

  focus() {
    this.canvas.focus({ preventScroll: true });
  }
}

// The second build is for browsers without WebAssembly's vector instructions.
async function compile(files) {
  const build = async (name) => WebAssembly.compile(await whole(await download(`${files}/${name}`)));
  return build("v86.wasm").catch(() => build("v86-fallback.wasm"));
}
