// A worker. Pages served over http have no audio worklets, so it renders a stretch on each request.
import { BasicMIDI, SoundBankLoader, SpessaSynthProcessor, SpessaSynthSequencer } from "./spessasynth/bundle.js";

const BLOCK = 128;
const RING_OUT_SECONDS = 0.5;
let synthesiser, sequencer, tune, rate, framesAfterEnd;

async function open(file, sampleRate) {
  const instruments = await fetch(new URL("instruments.sf2", import.meta.url));
  if (!instruments.ok) throw new Error("The instruments are missing. Install timgm6mb-soundfont.");
  rate = sampleRate;
  synthesiser = new SpessaSynthProcessor(rate, { eventsEnabled: false });
  synthesiser.soundBankManager.addSoundBank(SoundBankLoader.fromArrayBuffer(await instruments.arrayBuffer()), "main");
  await synthesiser.processorInitialized;
  // A file from a Macintosh may still have its wrapper.
  const start = new TextDecoder("latin1").decode(file.slice(0, 256)).search(/RIFF|MThd/);
  tune = BasicMIDI.fromArrayBuffer(file.slice(Math.max(0, start)));
  sequencer = new SpessaSynthSequencer(synthesiser);
  rewind();
}

function rewind() {
  sequencer.loadNewSongList([tune]);
  sequencer.loopCount = 0;
  sequencer.play();
  framesAfterEnd = 0;
}

function render(frames, loop) {
  const [left, right] = [new Float32Array(frames), new Float32Array(frames)];
  for (let at = 0; at < frames; at += BLOCK) {
    if (sequencer.isFinished && loop) rewind();
    if (sequencer.isFinished) framesAfterEnd += BLOCK;
    else sequencer.processTick();
    synthesiser.process(left, right, at, BLOCK);
  }
  return { left, right, last: framesAfterEnd > RING_OUT_SECONDS * rate };
}

onmessage = async ({ data }) => {
  try {
    if (data.file) await open(data.file, data.rate);
    if (data.rewind) rewind();
    postMessage(data.frames ? render(data.frames, data.loop) : {});
  } catch (error) {
    postMessage({ error: error.message });
  }
};
