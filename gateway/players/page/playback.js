// What the sound and film plug-ins had in common: start, loop, volume, controls and commands.
const isOn = (value) => value !== undefined && !/^(false|no|0|none|off)$/i.test(value.trim());
const firstOf = (parameters, ...names) => names.map((name) => parameters[name]).find((value) => value !== undefined);

function timesToPlay({ element, parameters }) {
  const count = firstOf(parameters, "playcount", "numloop");
  const loop = firstOf(parameters, "loop", "autoloop", "repeat");
  if (count?.trim() === "0") return Infinity;
  if (Number(count) > 1) return Number(count);
  if (!isOn(loop)) return 1;
  // To an ActiveX control, 1 is true.
  const counted = Number(loop) > 1 || (Number(loop) === 1 && element.localName !== "object");
  return counted ? Number(loop) : Infinity;
}

// Microsoft's players counted down from 0, in hundredths of a decibel; the others up to 100.
function loudness({ element, parameters }) {
  const given = parseFloat(parameters.volume);
  const microsoft = element.localName === "bgsound" || /22d6f312|05589fa1|mplayer/i.test(`${parameters.classid}${parameters.type}`);
  if (Number.isNaN(given)) return 1;
  return given < 0 || (microsoft && given === 0) ? 10 ** (given / 2000) : Math.min(given / 100, 1);
}

function startsByItself({ element, parameters }, isFilm) {
  const told = firstOf(parameters, "autostart", "autoplay");
  if (told !== undefined) return isOn(told);
  if (element.localName === "img") return !/^mouseover$/i.test(parameters.start ?? "");
  if (isFilm || element.localName === "bgsound") return true;
  // The plug-ins differed. A page with several sounds did not mean them all at once.
  const all = [...document.querySelectorAll("embed, object")].filter((each) => !each.parentElement.closest("object"));
  return !("mastersound" in parameters) && all.filter((each) => !/\.swf/i.test(each.outerHTML)).length <= 1;
}

function showsControls({ element, parameters }) {
  if (element.localName === "img") return "controls" in parameters;
  if (/^imagewindow$/i.test(parameters.controls ?? "")) return !isOn(parameters.autostart);
  const told = firstOf(parameters, "controller", "showcontrols", "uimode");
  return told === undefined || isOn(told);
}

// A film runs silently until the click; a sound waits for it.
function startPlaying(media, signal) {
  media.play().catch((error) => {
    if (error.name !== "NotAllowedError" || signal?.aborted) return;
    const silenced = media.localName === "video" && !media.muted;
    if (silenced) {
      media.muted = true;
      media.play().catch(() => {});
    }
    atFirstClick(() => {
      if (signal?.aborted) return;
      if (silenced) media.muted = false;
      startPlaying(media, signal);
    });
  });
}

// Puts a loaded audio or video element into the embedding's box, and gives its commands.
function playback(embedding, media, rewind = () => (media.currentTime = 0)) {
  const { box, element, parameters, signal, onEnded } = embedding;
  if (signal.aborted) return {};
  const isFilm = media.localName === "video";
  const fit = /^tofit$/i.test(parameters.scale ?? "") || element.localName === "img" ? "fill" : "contain";
  media.style.cssText = `display:block;width:100%;height:100%;object-fit:${fit}`;
  media.controls = showsControls(embedding);
  media.playsInline = true;
  media.volume = loudness(embedding);
  media.muted ||= isOn(parameters.mute);
  box.style.containIntrinsicSize = isFilm ? `${media.videoWidth}px ${media.videoHeight}px` : "200px 40px";
  if ("data-whole-window" in parameters && !isFilm) media.style.cssText = "width:min(90%,30rem);margin:2rem 5%";
  box.replaceChildren(media);

  let left;
  const repeat = (times) => {
    left = times;
    media.loop = times === Infinity;
  };
  const play = () => startPlaying(media, signal);
  const pause = () => media.pause();
  const stop = () => {
    pause();
    rewind();
  };
  repeat(timesToPlay(embedding));
  media.addEventListener("ended", () => {
    if (--left <= 0) return onEnded?.();
    rewind();
    play();
  });
  signal.addEventListener("abort", pause);
  if (startsByItself(embedding, isFilm)) play();
  if (/mouseover/i.test(parameters.start ?? "")) box.addEventListener("mouseenter", play);

  const setVolume = (percent) => void (media.volume = Math.max(0, Math.min(percent / 100, 1)));
  return {
    play(loop) {
      if (loop !== undefined) repeat(loop === true ? Infinity : Number(loop) || 1);
      play();
    },
    run: play,
    DoPlay: play,
    pause,
    DoPause: pause,
    stop,
    DoStop: stop,
    StopAll: stop,
    rewind,
    setvol: setVolume,
    SetVolume: setVolume,
    GetVolume: () => media.volume * 100,
    SetMute: (mute) => void (media.muted = Boolean(mute)),
    IsReady: () => true,
    IsPlaying: () => !media.paused,
    IsPaused: () => media.paused,
    controls: { play, pause, stop },
  };
}
playback.COMMANDS = ["play", "run", "DoPlay", "pause", "stop", "DoStop", "rewind", "setvol", "SetVolume"];
playback.start = startPlaying;

// An audio or video element of the page's own that the browser cannot play goes to a player too.
const rescued = new WeakMap();
function rescue(media) {
  const source = media.getAttribute("src") ?? media.querySelector("source[src]")?.getAttribute("src");
  if (!source || media.closest("gateway-player") || rescued.get(media) === source || /_gateway=|^(blob|data):/.test(source)) return;
  rescued.set(media, source);
  const embedding = { url: new URL(source, document.baseURI).href, media, parameters: {}, signal: new AbortController().signal };
  handOver(embedding).then(() => media.autoplay && startPlaying(media), () => {});
}
listen("error", ({ target }) => {
  const media = target.closest?.("audio, video");
  if (media) setTimeout(() => (media.error || media.networkState === media.NETWORK_NO_SOURCE) && rescue(media));
});
listen("loadedmetadata", ({ target: media }) => {
  if (media.closest("gateway-player")) return;
  if (media.localName === "video" && !media.videoWidth) rescue(media);
});
// These may have failed before the document could hear of it.
watch("audio, video", (media) => media.error && rescue(media));
