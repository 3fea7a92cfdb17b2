// Plays a guest's sound as it arrives: as Opus where this browser decodes that, or else as PCM.

// How long sound is held before it plays. Each time that it runs out, it is held for longer.
const [FIRST_LEAD_SECONDS, LEAD_STEP_SECONDS, LONGEST_LEAD_SECONDS] = [0.2, 0.1, 0.6];
// Sound that would come this much later still is dropped, so that it keeps in step with the picture.
const SLACK_SECONDS = 0.25;
const OPUS_RATE = 48000;

export class Speaker {
  constructor(sockets, rate, channels, onChange) {
    Object.assign(this, { sockets, rate, channels, wanted: true, socket: null });
    Object.assign(this, { lead: FIRST_LEAD_SECONDS, nextStart: 0 });
    this.opus = { codec: "opus", sampleRate: OPUS_RATE, numberOfChannels: channels };
    this.onChange = () => onChange(this.audible);
  }

  get audible() {
    return this.wanted && this.context?.state === "running";
  }

  // Browsers allow sound only after a click or a key, so each of those calls this.
  wake() {
    if (this.wanted) this.context?.resume();
  }

  toggle() {
    this.wanted = !this.audible;
    this.wake();
    this.onChange();
  }

  // Opening the sound device is slow, so it waits until the screen is connected.
  async connect() {
    this.context ??= Object.assign(new AudioContext({ sampleRate: this.rate }), { onstatechange: this.onChange });
    this.onChange();
    this.hasOpus ??= !!(await window.AudioDecoder?.isConfigSupported(this.opus))?.supported;
    if (this.socket && this.socket.readyState <= WebSocket.OPEN) return;
    const take = this.hasOpus ? this.opusPlayer() : (data) => this.playPcm(new Int16Array(data));
    const socket = (this.socket = new WebSocket(`${this.sockets}/${this.hasOpus ? "opus" : "sound"}`));
    socket.binaryType = "arraybuffer";
    socket.onmessage = ({ data }) => this.audible && take(data);
    // A gateway without libopus refuses the socket. One refusal may be a machine that restarts.
    socket.onopen = () => (this.refusals = 0);
    socket.onerror = () => (this.hasOpus &&= (this.refusals = (this.refusals ?? 0) + 1) < 3);
  }

  opusPlayer() {
    const silences = [];
    let expected = null;
    const output = (sound) => {
      const buffer = this.context.createBuffer(this.channels, sound.numberOfFrames, this.rate);
      for (let planeIndex = 0; planeIndex < this.channels; planeIndex++) {
        sound.copyTo(buffer.getChannelData(planeIndex), { planeIndex, format: "f32-planar" });
      }
      sound.close();
      this.play(buffer, silences.shift());
    };
    const error = () => {
      this.hasOpus = false;
      this.socket.close();
    };
    if (this.decoder?.state === "configured") this.decoder.close();
    const decoder = (this.decoder = new AudioDecoder({ output, error }));
    decoder.configure(this.opus);
    return (data) => {
      if (decoder.state !== "configured") return;
      const number = new DataView(data).getUint32(0);
      silences.push(expected === null ? Infinity : number - expected);
      expected = number + 1;
      decoder.decode(new EncodedAudioChunk({ type: "key", timestamp: number * 20000, data: data.slice(4) }));
    };
  }

  playPcm(samples) {
    const buffer = this.context.createBuffer(this.channels, samples.length / this.channels, this.rate);
    for (let channel = 0; channel < this.channels; channel++) {
      const output = buffer.getChannelData(channel);
      for (let i = 0; i < output.length; i++) output[i] = samples[i * this.channels + channel] / 32768;
    }
    this.play(buffer);
  }

  // `silences` is how many buffers of silence were left out before this one, if that is known.
  play(buffer, silences) {
    const now = this.context.currentTime;
    this.nextStart += Number.isFinite(silences) ? silences * buffer.duration : 0;
    if (this.nextStart > now + this.lead + SLACK_SECONDS) {
      if (!silences) return;
      this.nextStart = now + this.lead;
    }
    if (this.nextStart < now) {
      if (silences === 0) this.lead = Math.min(this.lead + LEAD_STEP_SECONDS, LONGEST_LEAD_SECONDS);
      this.nextStart = now + this.lead;
    }
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(this.context.destination);
    // On a whole sample, or the joins would click.
    source.start(Math.round(this.nextStart * this.rate) / this.rate);
    this.nextStart += buffer.duration;
  }
}
