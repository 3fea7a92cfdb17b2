const RATE = 32000;
const STRETCH_FRAMES = 8192;
const STRETCHES_AHEAD = 8;

function startSynthesiser(signal) {
  const worker = new Worker(player.file("synthesiser.js"), { type: "module" });
  const asked = [];
  worker.onmessage = ({ data }) => asked.shift()[data.error ? "reject" : "resolve"](data.error ? new Error(data.error) : data);
  worker.onerror = () => asked.shift()?.reject(new Error("The synthesiser is missing from this installation."));
  signal.addEventListener("abort", () => worker.terminate());
  player.listen("pagehide", ({ persisted }) => persisted || worker.terminate());
  return (message) =>
    new Promise((resolve, reject) => {
      asked.push({ resolve, reject });
      worker.postMessage(message);
    });
}

// The sound goes straight to the speakers. An audio element with a silent stream gives the controls.
function drive(media, ask, signal) {
  const context = new AudioContext({ sampleRate: RATE, latencyHint: "playback" });
  const volume = new GainNode(context);
  volume.connect(context.destination);
  let take = { queued: new Set(), until: 0 };

  async function fill() {
    const own = take;
    if (own.filling) return;
    own.filling = true;
    while (own === take && !own.over && own.queued.size < STRETCHES_AHEAD) {
      const { left, right, last } = await ask({ frames: STRETCH_FRAMES, loop: media.loop, rewind: !own.until });
      if (own !== take) return;
      const buffer = new AudioBuffer({ length: STRETCH_FRAMES, numberOfChannels: 2, sampleRate: RATE });
      [left, right].forEach((samples, channel) => buffer.copyToChannel(samples, channel));
      const source = new AudioBufferSourceNode(context, { buffer });
      source.connect(volume);
      source.onended = () => {
        own.queued.delete(source);
        if (own !== take) return;
        if (last) finish();
        else fill();
      };
      own.until = Math.max(own.until, Math.ceil((context.currentTime + 0.05) * RATE));
      source.start(own.until / RATE);
      own.until += STRETCH_FRAMES;
      own.queued.add(source);
      own.over = last;
    }
    own.filling = false;
  }

  function rewind() {
    for (const source of take.queued) source.stop();
    take = { queued: new Set(), until: 0 };
    if (!media.paused) fill();
  }

  function finish() {
    media.pause();
    rewind();
    media.dispatchEvent(new Event("ended"));
  }

  const setVolume = () => (volume.gain.value = media.muted ? 0 : media.volume);
  function resume() {
    if (media.paused || signal.aborted) return;
    setVolume();
    context.resume();
    fill();
    // Some browsers let a silent stream start without a click, but not the sound itself.
    setTimeout(() => context.state === "suspended" && !media.paused && player.atFirstClick(resume), 700);
  }
  media.addEventListener("play", resume);
  media.addEventListener("pause", () => media.paused && context.suspend());
  media.addEventListener("volumechange", setVolume);
  signal.addEventListener("abort", () => context.close());
  media.srcObject = context.createMediaStreamDestination().stream;
  return rewind;
}

player.plays(async (embedding) => {
  const { url, signal } = embedding;
  const ask = startSynthesiser(signal);
  await ask({ file: await (await fetch(url)).arrayBuffer(), rate: RATE });
  const media = embedding.media ?? player.create("audio");
  const rewind = drive(media, ask, signal);
  player.report("playing", url);
  return embedding.media ? {} : player.playback(embedding, media, rewind);
}, player.playback.COMMANDS);
