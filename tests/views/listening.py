"""Records what a page plays, on its way to the loudspeaker."""

import numpy as np
from scipy.signal import correlate

# Copies all that reaches the loudspeaker. `record(seconds)` gives that much of what is played next.
TAP = """
let tap;
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  tap ??= new AnalyserNode(this.context, {fftSize: 32768});
  if (target instanceof AudioDestinationNode) connect.call(this, tap);
  return connect.call(this, target);
};
window.record = async (seconds, keys = "") => {
  const wait = async (until) => {
    while (tap.context.currentTime < until) await new Promise((go) => setTimeout(go, 5));
  };
  const start = tap.context.currentTime + 0.1;
  for (const [i, key] of [...keys].entries()) {
    await wait(start + seconds * (i + 1) / (keys.length + 2));
    dispatchEvent(new KeyboardEvent("keydown", {key}));
  }
  await wait(start + seconds);
  const heard = new Float32Array(tap.fftSize);
  tap.getFloatTimeDomainData(heard);
  return [...heard.slice(-Math.round(seconds * tap.context.sampleRate))];
};
"""
# Two steps of the page's 16 bits.
TOLERANCE = 2 / 2**15


def errors(heard, sound):
    """How far each sample heard is from the stretch of the looped sound that is most like it."""
    looped = np.tile(sound, 2)
    misfit = correlate(looped**2, np.ones(len(heard)), "valid") - 2 * correlate(looped, heard, "valid")
    return np.abs(looped[misfit.argmin() :][: len(heard)] - heard)


def record(page, seconds=0.1, keys=""):
    return np.array(page.evaluate("([seconds, keys]) => record(seconds, keys)", [seconds, keys]))
