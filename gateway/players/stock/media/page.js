const SHORT_SECONDS = 120;
const MAX_PLAYLIST_BYTES = 1 << 16;
const MAX_PLAYLIST_DEPTH = 3;
const CONSOLE_WAIT_MS = 500;
// What every browser of today plays as it is, by container.
const AS_IT_IS = {
  wav: /^pcm_(u8|s16le)$/,
  mp3: /^mp3$/,
  flac: /^flac$/,
  ogg: /^(vorbis|opus)$/,
  matroska: /^(vp8|vp9|vorbis|opus)$/,
  mov: /^(h264|aac)$/,
};
const INTERACTIVE = { sprt: "sprites", musi: "QuickTime music", flsh: "a Flash track", text: "a text track" };

function load(media, address) {
  return new Promise((resolve, reject) => {
    const done = new AbortController();
    const settle = (action) => () => {
      done.abort();
      action();
    };
    media.addEventListener("loadedmetadata", settle(resolve), done);
    media.addEventListener("error", settle(() => reject(new Error("The browser cannot play the copy."))), done);
    media.preload = "auto";
    media.src = address;
  });
}

async function playFile(embedding, { streams, format }) {
  const { url, parameters } = embedding;
  const tracks = streams.filter((each) => /video|audio/.test(each.codec_type) && !each.disposition?.attached_pic);
  const [picture, sound] = ["video", "audio"].map((kind) => tracks.find((each) => each.codec_type === kind));
  const isKnown = (track) => Boolean(track?.codec_name) && track.codec_name !== "unknown";
  if (!isKnown(picture ?? sound)) throw new Error("FFmpeg knows no track of this file.");
  const media = embedding.media ?? player.create(picture ? "video" : "audio");
  const plain = AS_IT_IS[format.format_name.split(",")[0]];
  const short = Number(format.duration) <= SHORT_SECONDS;
  const recipe = picture ? (isKnown(sound) ? "film" : "silent-film") : short ? "sound" : "long-sound";
  const convert = async () => load(media, await player.derive(url, recipe));
  if (!embedding.media && tracks.every((each) => plain?.test(each.codec_name))) await load(media, url).catch(convert);
  else await convert();

  player.report("playing", url);
  const lacking = streams.map((each) => INTERACTIVE[each.codec_tag_string]).filter(Boolean);
  if (sound && !isKnown(sound)) lacking.push("its sound");
  if (streams.filter((each) => each.codec_type === "video" && Number(each.nb_frames) > 1).length > 1) lacking.push("a second picture");
  if (lacking.length) player.report("unimplemented", url, `The film is played without ${lacking[0]}.`);
  if (embedding.media) return {};
  if (!sound) media.muted = true;
  const controls = player.playback(embedding, media);
  if (parameters.href) followOnClick(embedding, media);
  return controls;
}

// QuickTime's poster movies led to the real one, or to a page.
function followOnClick(embedding, media) {
  const { href, target = "_self", ...parameters } = embedding.parameters;
  const url = new URL(href.replace(/^<(.*?)>.*/, "$1"), embedding.url).href;
  media.style.cursor = "pointer";
  media.addEventListener("click", (event) => {
    event.preventDefault();
    if (!/^(myself|quicktimeplayer)$/i.test(target)) return void window.open(url, target);
    player.handOver({ ...embedding, url, parameters: { ...parameters, autoplay: "true", controller: "true" } }).catch(() => {});
  });
}

function entriesOf(text) {
  const marked = [...text.matchAll(/<(?:ref|entryref|audio|video|embed)\b[^>]*?\b(?:href|src)\s*=\s*["']([^"']+)/gi)];
  if (/^\s*</.test(text)) return marked.map((match) => match[1].replaceAll("&amp;", "&"));
  const lines = text.split(/[\r\n]+/).map((line) => line.trim().replace(/^(file|ref)\d+=/i, ""));
  return lines.filter((line) => /^[^#[=]+\.\w{2,4}([?#].*)?$/.test(line));
}

// A streaming server is gone for good, but its files were often copied beside the playlist.
async function locate(entry, playlist) {
  const address = new URL(entry.replaceAll("\\", "/").replace(/^(rtsp|pnm|mms|file):\/*([^:/]*)(:\d*)?/i, "http://$2"), playlist);
  for (const place of [address.href, address.pathname, `.${/\/[^/]*$/.exec(address.pathname)[0]}`]) {
    const url = new URL(place, playlist).href;
    if (url !== playlist && (await player.about(url).catch(() => {}))?.player) return url;
  }
}

// The entries of a playlist, or the films that a QuickTime reference movie stands for.
async function listed(url) {
  const answer = await fetch(url, { headers: { Range: `bytes=0-${MAX_PLAYLIST_BYTES}` } });
  const text = await answer.text();
  if (!text.includes("\0")) return { entries: entriesOf(text), text };
  const alternatives = [...text.matchAll(/rdrf\0{4}url [^]{4}([^\0]+)/g)].map((match) => match[1]);
  return { entries: alternatives.reverse(), alternatives: true, text };
}

async function playList(embedding, cause) {
  const { url, parameters, depth = 0 } = embedding;
  const { entries, alternatives, text } = await listed(url);
  if (!entries.length || depth >= MAX_PLAYLIST_DEPTH) throw cause;
  const located = await Promise.all(entries.slice(0, 200).map((entry) => locate(entry, url).catch(() => {})));
  const held = located.filter(Boolean).slice(0, alternatives ? 1 : undefined);
  if (!held.length) throw new Error("Nothing that the playlist names is in the archive.");
  if (!alternatives && held.length < entries.length) player.report("unimplemented", url, "Some of the playlist is not in the archive.");
  if (/<(par|img|textstream)\b/i.test(text)) player.report("unimplemented", url, "The presentation's parts are played one after another.");
  const loops = held.length > 1 && /^(true|-1|infinite)$/i.test(parameters.loop ?? "");
  const controls = {};
  const playEntry = async (index, more) => {
    const next = index + 1 < held.length || loops ? (index + 1) % held.length : null;
    const onEnded = () => next !== null && playEntry(next, { autostart: "true" }).catch(() => {});
    const own = { ...parameters, ...(held.length > 1 && { loop: "false" }), ...more };
    Object.assign(controls, await player.handOver({ ...embedding, url: held[index], parameters: own, depth: depth + 1, onEnded }));
  };
  await playEntry(0, {});
  player.report("playing", url);
  return controls;
}

async function play(embedding) {
  const { url } = embedding;
  let described;
  try {
    described = await (await fetch(await player.derive(url, "streams"))).json();
    if (!described.streams.length) throw new Error("The file has no tracks.");
  } catch (error) {
    return playList(embedding, error);
  }
  if (described.format.format_name.startsWith("mov") && !embedding.media) {
    const viewer = await import(player.file("quicktime-vr.js"));
    const scene = await viewer.sceneOf(url, described.streams);
    if (scene) {
      await viewer.show(scene, await player.derive(url, "frames"), embedding.box);
      player.report("playing", url);
      if (scene.lacking) player.report("unimplemented", url, scene.lacking);
      return {};
    }
  }
  return playFile(embedding, described);
}

// RealPlayer spread one clip over several embeds of one console: a picture here, buttons there.
const consoles = new Map();
async function playInConsole(embedding) {
  const key = `${embedding.parameters.console} ${embedding.url}`;
  if (!consoles.has(key)) {
    const parts = [];
    const playing = new Promise((resolve) => setTimeout(resolve, CONSOLE_WAIT_MS)).then(async () => {
      consoles.delete(key);
      const main = parts.find((each) => /imagewindow/i.test(each.parameters.controls ?? "")) ?? parts[0];
      const starts = parts.some((each) => /^(true|1|-1)$/i.test(each.parameters.autostart ?? ""));
      return { main, controls: await play({ ...main, parameters: { ...main.parameters, autostart: `${starts}` } }) };
    });
    consoles.set(key, { parts, playing });
  }
  const { parts, playing } = consoles.get(key);
  parts.push(embedding);
  const { main, controls } = await playing;
  if (embedding !== main && /all|control|play|stop|default/i.test(embedding.parameters.controls ?? "all")) {
    const button = player.create("button", "width:100%;height:100%;padding:0;font:11px sans-serif");
    const stops = /^stop/i.test(embedding.parameters.controls ?? "");
    button.type = "button";
    button.textContent = stops ? "Stop" : "Play/pause";
    button.onclick = () => (stops ? controls.stop() : controls.IsPlaying() ? controls.pause() : controls.play());
    embedding.box.append(button);
  }
  return controls;
}

player.plays((embedding) => (embedding.parameters.console && !embedding.depth ? playInConsole(embedding) : play(embedding)), player.playback.COMMANDS);
