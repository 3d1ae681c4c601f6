// The page for audio: ties the player, the spectrograms and the list together.

const SKIP_SECONDS = 1;
// A drag over less than this is taken for a slip, since such a loop would only buzz.
const SHORTEST_LOOP_SECONDS = 0.05;

async function unpackVersion(version) {
  return version && {
    samples: await unpackHeld(version.samples, Int16Array),
    levels: await unpack(version.levels, Uint8Array),
  };
}

async function unpackClip(clip) {
  const [input, reference, outputs, removals] = await Promise.all([
    unpackVersion(clip.input),
    unpackVersion(clip.reference),
    Promise.all(clip.outputs.map(unpackVersion)),
    Promise.all(clip.removals.map(unpackVersion)),
  ]);
  return { ...clip, input, reference, outputs, removals };
}

// All clips have one rate, and pictures of one size.
const clips = await Promise.all(data.clips.map(unpackClip));
let audio = clips[0];
const player = new Player(audio.rate, audio.frames);
const panels = [0, 1, 2].map(() => new Spectrogram(audio.picture));
const state = { result: 0, version: "output" };

function heardChannels() {
  const { input, reference, outputs } = audio;
  const { samples } = { input, reference }[state.version] ?? outputs[data.results[state.result].output];
  const heard = new Float32Array(samples);
  // What was removed is not stored: it is the input minus the output.
  if (state.version === "removed") heard.forEach((sample, i) => (heard[i] = input.samples[i] - sample));
  heard.forEach((sample, i) => (heard[i] = sample * audio.step));
  return Array.from({ length: audio.channels }, (_, n) => heard.subarray(n * audio.frames, (n + 1) * audio.frames));
}

function hear(version, result = state.result) {
  if (version === "reference" && !audio.reference) return;
  const { clip, output, captions } = data.results[result];
  const isNew = audio !== clips[clip];
  audio = clips[clip];
  const { input, reference, outputs, removals } = audio;
  Object.assign(state, { version, result });
  player.load(heardChannels(), isNew);
  if (isNew) showClip();
  for (const button of byId("versions").children) button.setAttribute("aria-pressed", button.dataset.version === version);
  if (version === "reference") panels[0].show(reference.levels, "Clean reference", true);
  else panels[0].show(input.levels, "Input", version === "input");
  panels[1].show(outputs[output].levels, captions.output, version === "output");
  panels[2].show(removals[output].levels, captions.removed, version === "removed");
}

const secondsAt = (frame) => audio.start + frame / audio.rate;

function shade([from, to]) {
  byId("spectrograms").style.setProperty("--from", from / audio.frames);
  byId("spectrograms").style.setProperty("--to", to / audio.frames);
}

function showPosition() {
  const { position } = player;
  byId("spectrograms").style.setProperty("--position", position / audio.frames);
  byId("position").value = position / audio.rate;
  byId("clock").textContent = `${clock(secondsAt(position), 1)} / ${clock(secondsAt(audio.frames), 1)}`;
}

function seek(frame, loop) {
  player.seek(frame, loop);
  const [from, to] = player.loop;
  const whole = to - from === audio.frames;
  shade(player.loop);
  byId("loop-hint").hidden = !whole;
  byId("unloop").hidden = whole;
  byId("unloop").textContent = `Stop looping ${clock(secondsAt(from), 1)}–${clock(secondsAt(to), 1)}`;
  showPosition();
}

let animation = 0;

function togglePlaying() {
  const follow = () => {
    showPosition();
    if (player.playing) animation = requestAnimationFrame(follow);
  };
  player.toggle();
  byId("play").textContent = player.playing ? "Pause" : "Play";
  cancelAnimationFrame(animation);
  follow();
}

const showClipTimes = () => showTimes(byId("times"), secondsAt(0), secondsAt(audio.frames));

function showClip() {
  const { style } = byId("spectrograms");
  byId("spectrograms").classList.toggle("spanned", audio.span !== null);
  audio.span?.forEach((frame, end) => style.setProperty(end ? "--span-to" : "--span-from", frame / audio.frames));
  byId("position").max = audio.frames / audio.rate;
  showScale(byId("scale"), audio.picture);
  showClipTimes();
  seek(0, [0, audio.frames]);
}

function frameUnder(event) {
  const { left, width } = byId("spectrograms").getBoundingClientRect();
  return Math.round(clamp((event.clientX - left) / width, 0, 1) * audio.frames);
}

const unloop = () => seek(player.position, [0, audio.frames]);

byId("spectrograms").append(...panels.map((panel) => panel.node));
byId("position").addEventListener("input", (event) => seek(event.target.value * audio.rate));
byId("play").addEventListener("click", togglePlaying);
byId("unloop").addEventListener("click", unloop);
for (const button of byId("versions").children) button.addEventListener("click", () => hear(button.dataset.version));
for (const node of document.querySelectorAll("[data-version=reference]")) node.hidden = !audio.reference;
onDrag(byId("spectrograms"), frameUnder, {
  click: (frame) => seek(frame),
  move: (from, to) => shade([from, to]),
  drop: (from, to) => seek(from, to - from < SHORTEST_LOOP_SECONDS * audio.rate ? player.loop : [from, to]),
  cancel: () => shade(player.loop),
});
onKeys({
  " ": togglePlaying,
  i: () => hear("input"),
  o: () => hear("output"),
  r: () => hear("removed"),
  c: () => hear("reference"),
  ArrowLeft: () => seek(player.position - SKIP_SECONDS * audio.rate),
  ArrowRight: () => seek(player.position + SKIP_SECONDS * audio.rate),
  Escape: unloop,
});
new ResizeObserver(showClipTimes).observe(byId("times"));
// Someone who is listening to what was removed wants to compare just that.
startList((result) => hear(state.version === "removed" ? "removed" : "output", result));
hear("output");
showClip();
