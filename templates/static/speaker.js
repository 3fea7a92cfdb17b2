// Plays a guest's sound as it arrives: 16-bit PCM over a websocket.

const LEAD_SECONDS = 0.08;
// Sound that would come later than this is dropped, so that it keeps in step with the picture.
const LATEST_SECONDS = 0.3;

export class Speaker {
  constructor(url, rate, channels, onChange) {
    Object.assign(this, { url, rate, channels, wanted: true, nextStart: 0, socket: null });
    this.context = new AudioContext({ sampleRate: rate });
    this.context.onstatechange = this.onChange = () => onChange(this.audible);
    this.onChange();
  }

  get audible() {
    return this.wanted && this.context.state === "running";
  }

  // Browsers allow sound only after a click or a key, so each of those calls this.
  wake() {
    if (this.wanted) this.context.resume();
  }

  toggle() {
    this.wanted = !this.audible;
    this.wake();
    this.onChange();
  }

  connect() {
    if (this.socket && this.socket.readyState <= WebSocket.OPEN) return;
    this.socket = Object.assign(new WebSocket(this.url), { binaryType: "arraybuffer" });
    this.socket.onmessage = ({ data }) => this.audible && this.play(new Int16Array(data));
  }

  play(samples) {
    const now = this.context.currentTime;
    if (this.nextStart > now + LATEST_SECONDS) return;
    if (this.nextStart < now) this.nextStart = now + LEAD_SECONDS;
    const buffer = this.context.createBuffer(this.channels, samples.length / this.channels, this.rate);
    for (let channel = 0; channel < this.channels; channel++) {
      const output = buffer.getChannelData(channel);
      for (let i = 0; i < output.length; i++) output[i] = samples[i * this.channels + channel] / 32768;
    }
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(this.context.destination);
    source.start(this.nextStart);
    this.nextStart += buffer.duration;
  }
}
