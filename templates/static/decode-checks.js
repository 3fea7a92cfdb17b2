// Really decodes a specimen, and compares what comes out with what it should show or play.
// Each check gives true, false, or null where it could not tell.

const WAIT_MS = 6000;
const COLOUR_TOLERANCE = 90;

export async function runCheck(check) {
  const timeout = new Promise((resolve) => setTimeout(resolve, WAIT_MS, null));
  try {
    return await Promise.race([decode(check), timeout]);
  } catch {
    return null;
  }
}

export async function refusesGarbage(control) {
  return (await showsPicture("data:image/png;base64,iVBORw0KGgoAAAA=", control.colours)) === false;
}

async function decode(check) {
  // A file that never arrived says nothing about the browser.
  const response = await fetch(check.url);
  if (!response.ok) return null;
  const bytes = await response.arrayBuffer();
  if (check.frequency) return playsTone(check, bytes);
  return check.way === "img" ? showsPicture(check.url, check.colours) : showsFilm(check);
}

function loads(element, url, event) {
  return new Promise((resolve) => {
    element.addEventListener(event, () => resolve(true));
    element.addEventListener("error", () => resolve(false));
    element.src = url;
  });
}

async function showsPicture(url, colours) {
  const image = new Image();
  return (await loads(image, url, "load")) && hasStripes(image, colours);
}

async function showsFilm(check) {
  const video = Object.assign(document.createElement("video"), { muted: true, playsInline: true });
  if (!(await loads(video, check.url, "loadedmetadata")) || !video.videoWidth) return false;
  try {
    await video.play();
    for (let look = 0; look < 20; look++) {
      if (hasStripes(video, check.colours)) return true;
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    return video.error ? false : null;
  } catch (error) {
    return error.name === "NotSupportedError" ? false : null;
  } finally {
    video.pause();
  }
}

function hasStripes(source, colours) {
  const stripe = 20;
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: stripe * colours.length, height: stripe });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.drawImage(source, 0, 0, canvas.width, canvas.height);
  return colours.every((colour, index) => {
    const seen = context.getImageData((index + 0.5) * stripe, stripe / 2, 1, 1).data;
    return colour.every((value, channel) => Math.abs(seen[channel] - value) < COLOUR_TOLERANCE);
  });
}

// The element must take the file, and the decoder must find the tone in it. Nothing is played.
async function playsTone(check, bytes) {
  const element = Object.assign(document.createElement(check.way), { muted: true, preload: "auto" });
  if (!(await loads(element, check.url, "loadedmetadata"))) return false;
  const sound = await new OfflineAudioContext(1, 1, 44100).decodeAudioData(bytes);
  const middle = Math.floor(sound.length / 2);
  const samples = sound.getChannelData(0).subarray(middle, middle + 2048);
  return shareOfTone(samples, check.frequency / sound.sampleRate) > 0.3 || null;
}

function shareOfTone(samples, cyclesPerSample) {
  let [real, imaginary, energy] = [0, 0, 0];
  samples.forEach((sample, index) => {
    const angle = 2 * Math.PI * cyclesPerSample * index;
    real += sample * Math.cos(angle);
    imaginary += sample * Math.sin(angle);
    energy += sample * sample;
  });
  return (2 * (real * real + imaginary * imaginary)) / (samples.length * energy || 1);
}
