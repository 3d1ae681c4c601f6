// Plays one of several equally long sounds in a loop, and swaps them at the same sample.

// Seconds of cross-fade: too short to hear, long enough not to click.
const FADE_SECONDS = 0.008;
// Seconds ahead that a swap is scheduled, so that the audio thread meets it exactly.
const LEAD_SECONDS = 0.03;
// Hz: the rates that every browser takes. Others are played faster or slower from the nearest.
const LOWEST_RATE = 8000;
const HIGHEST_RATE = 96000;

class Player {
  #context = null;
  #voice = null;
  #channels = [];
  // The position in frames at the context's time `#since`, or while paused.
  #frame = 0;
  #since = 0;

  constructor(rate, frames) {
    this.rate = rate;
    this.frames = frames;
    this.loop = [0, frames];
  }

  get playing() {
    return this.#voice !== null;
  }

  get position() {
    return this.#frameAt(this.#context?.currentTime);
  }

  // `channels` holds a Float32Array for each. A sound that `isNew` may have another length, and is played from its start.
  load(channels, isNew) {
    this.#channels = channels;
    if (isNew) [this.frames, this.loop, this.#frame] = [channels[0].length, [0, channels[0].length], 0];
    if (this.playing) this.#start(isNew ? 0 : undefined);
  }

  toggle() {
    if (this.playing) {
      this.#frame = this.position;
      this.#fadeOut(this.#context.currentTime);
      return;
    }
    // At the file's own rate, since a buffer at another is resampled crudely enough to add noise.
    this.#context ??= new AudioContext({ sampleRate: clamp(this.rate, LOWEST_RATE, HIGHEST_RATE) });
    this.#context.resume();
    this.#start();
  }

  // A jump out of the looped part ends that loop.
  seek(frame, loop = this.loop) {
    frame = clamp(Math.round(frame), 0, this.frames - 1);
    this.loop = frame >= loop[0] && frame < loop[1] ? loop : [0, this.frames];
    if (this.playing) this.#start(frame);
    else this.#frame = frame;
  }

  #frameAt(time) {
    if (!this.playing) return this.#frame;
    const [from, to] = this.loop;
    const played = Math.round((time - this.#since) * this.rate);
    return from + (Math.max(this.#frame - from + played, 0) % (to - from));
  }

  #start(frame) {
    const context = this.#context;
    const { sampleRate } = context;
    const buffer = context.createBuffer(this.#channels.length, this.frames, sampleRate);
    this.#channels.forEach((samples, channel) => buffer.copyToChannel(samples, channel));
    const [loopStart, loopEnd] = this.loop.map((end) => end / sampleRate);
    const playbackRate = this.rate / sampleRate;
    const source = new AudioBufferSourceNode(context, { buffer, loop: true, loopStart, loopEnd, playbackRate });
    const fader = new GainNode(context, { gain: 0 });
    source.connect(fader).connect(context.destination);

    const time = Math.ceil((context.currentTime + LEAD_SECONDS) * sampleRate) / sampleRate;
    [this.#frame, this.#since] = [frame ?? this.#frameAt(time), time];
    fader.gain.setValueAtTime(0, time).linearRampToValueAtTime(1, time + FADE_SECONDS);
    source.start(time, this.#frame / sampleRate);
    this.#fadeOut(time);
    this.#voice = { source, fader };
  }

  #fadeOut(time) {
    if (!this.playing) return;
    const { source, fader } = this.#voice;
    fader.gain.cancelScheduledValues(time).setValueAtTime(1, time).linearRampToValueAtTime(0, time + FADE_SECONDS);
    source.stop(time + FADE_SECONDS);
    source.onended = () => fader.disconnect();
    this.#voice = null;
  }
}
