// The page's controls, and what it shows for each state.

import { clean, decode, wav } from "./clip.js";
import { Microphone } from "./microphone.js";
import { Player } from "./player.js";
import { COLUMNS, Spectrogram, VoicePlot } from "./plots.js";

const LIVE_COLUMNS_PER_SECOND = 90;
// Within what `decode` takes, so that no recording is refused afterwards.
const LONGEST_RECORDING_SECONDS = 20 * 60;

const $ = (selector) => document.querySelector(selector);
const chosen = (name) => $(`[name=${name}]:checked`).value;
const settings = () => ({ mu: $("#mu").valueAsNumber, quality: chosen("quality") });
const clock = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

const plots = [
  new Spectrogram($("#before canvas")),
  new Spectrogram($("#after canvas")),
  new VoicePlot($("#voice canvas")),
];
let context, player, microphone;
/** The recording on show: its name and sound, and once it is cleaned, the result. */
let clip;
let liveColumns = 0;

/** Makes a handler that starts the audio, which needs a gesture, and shows what goes wrong. */
function action(work) {
  return async (event) => {
    $("#problem").textContent = "";
    try {
      context ??= new AudioContext();
      player ??= new Player(context);
      context.resume();
      await work(event);
    } catch (error) {
      $("#problem").textContent = error.message;
    }
    showControls();
  };
}

function showControls() {
  const isAfter = chosen("side") === "after";
  $("#before").classList.toggle("heard", !isAfter);
  $("#after").classList.toggle("heard", isAfter);
  $("#microphone").textContent = microphone ? "Stop recording" : "Use the microphone";
  $("#microphone").classList.toggle("recording", Boolean(microphone));
  $("#monitoring").hidden = !microphone;
  $("#mu-value").value = settings().mu.toFixed(1);
  $("#demo").disabled = $("#open").disabled = Boolean(microphone);
  $("#play").disabled = $("#position").disabled = $("#playhead").hidden = !clip?.cleaned;
  $("#download").disabled = !clip?.cleaned || clip.isStale;
  player?.choose(isAfter);
  microphone?.set(settings().mu, isAfter, $("#monitor").checked);
}

async function cleanClip() {
  const own = clip;
  own.isStale = true;
  $("#status").textContent = `Cleaning ${own.name}…`;
  showControls();
  const cleaned = await clean(own.sound, settings()).catch((error) => {
    $("#status").textContent = `${own.name} is not cleaned.`;
    throw error;
  });
  if (!cleaned || own !== clip) return;
  Object.assign(own, { cleaned, isStale: false });
  player.load(own.sound, cleaned.samples);
  plots[1].show(cleaned.samples[0]);
  plots[2].show(cleaned.voiceProbability);
  const remark = cleaned.lacksVoice
    ? " No voice was found, so only steady noise was removed."
    : cleaned.keptMusic
      ? " Its music was left as it is."
      : "";
  $("#status").textContent = `${own.name} is cleaned.${remark}`;
}

function mayReplaceClip() {
  return !clip?.isUnsaved || confirm("Your recording has not been downloaded. Discard it?");
}

function dropClip() {
  clip = undefined;
  player.pause();
  player.seek(0);
  plots.forEach((plot) => plot.clear());
}

async function openClip(blob, name, isUnsaved = false) {
  const sound = await decode(blob, name);
  dropClip();
  clip = { name, sound, isUnsaved };
  $("#position").max = sound.duration;
  plots[0].show(sound.getChannelData(0));
  await cleanClip();
}

async function openFile(file) {
  if (microphone) throw new Error("Stop the recording first, so that it is not lost.");
  if (file && mayReplaceClip()) await openClip(file, file.name);
}

async function stopMicrophone() {
  const recording = microphone.close();
  microphone = undefined;
  $("#status").textContent = "Stopped.";
  await openClip(await recording, "Your recording", true);
}

async function startMicrophone() {
  if (!mayReplaceClip()) return;
  const lost = action(async () => {
    await stopMicrophone();
    throw new Error("The microphone went away. What it had recorded is below.");
  });
  const opened = await Microphone.open(context, lost);
  // A second click came while the browser was asking.
  if (microphone) return opened.close();
  [microphone, liveColumns] = [opened, 0];
  dropClip();
  $("#status").textContent = "Speak. Then stop the recording to hear and download it.";
  await microphone.start(settings());
}

function drawLive() {
  const seconds = context.currentTime - microphone.startTime;
  const due = Math.floor(seconds * LIVE_COLUMNS_PER_SECOND);
  const [count, values] = [Math.min(due - liveColumns, COLUMNS), microphone.read()];
  liveColumns = due;
  plots.forEach((plot, at) => {
    plot.scroll(count);
    for (let column = COLUMNS - count; column < COLUMNS; column++) plot.draw(column, values[at]);
  });
  return [clock(seconds), values[2]];
}

function drawPlayback() {
  const [seconds, length] = [player.position, clip.sound.duration];
  $("#position").value = seconds;
  $("#playhead").style.left = `${(100 * seconds) / length}%`;
  return [
    `${clock(seconds)} / ${clock(length)}`,
    clip.cleaned.voiceProbability[Math.floor(100 * seconds)],
  ];
}

function draw() {
  const [time, probability] = microphone ? drawLive() : clip?.cleaned ? drawPlayback() : ["0:00"];
  const show = (element, text) => element.textContent === text || (element.textContent = text);
  show($("#time"), time);
  show($("#probability"), probability === undefined ? "" : `${Math.round(100 * probability)}%`);
  show($("#play"), player?.isPlaying ? "Pause" : "Play");
  requestAnimationFrame(draw);
}

$("#demo").onclick = action(async () => {
  if (!mayReplaceClip()) return;
  const response = await fetch("demo.wav").catch(() => null);
  if (!response?.ok) throw new Error("The demo did not load. Is the page's server still running?");
  await openClip(await response.blob(), "The demo");
  if (clip?.cleaned) player.play();
});
$("#microphone").onclick = action(() => (microphone ? stopMicrophone() : startMicrophone()));
$("#open").onclick = () => $("#file").click();
$("#file").onchange = action(({ target }) =>
  openFile(target.files[0]).finally(() => (target.value = "")),
);
$("#play").onclick = action(() => (player.isPlaying ? player.pause() : player.play()));
$("#position").oninput = ({ target }) => player.seek(target.valueAsNumber);
$("#mu").oninput = $("#monitor").onchange = showControls;
$("#mu").onchange = action(() => clip && cleanClip());
for (const input of document.getElementsByName("side")) input.onchange = showControls;
for (const input of document.getElementsByName("quality")) {
  input.onchange = action(() => (microphone ? microphone.start(settings()) : clip && cleanClip()));
}
$("#download").onclick = () => {
  const href = URL.createObjectURL(wav(clip.cleaned.samples));
  const download = `${clip.name.replace(/\.\w+$/, "")}.clean.wav`;
  Object.assign(document.createElement("a"), { href, download }).click();
  clip.isUnsaved = false;
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
};

document.ondragover = document.ondragleave = (event) => {
  event.preventDefault();
  document.body.classList.toggle("dragging", event.type === "dragover");
};
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  action(() => openFile(event.dataTransfer.files[0]))();
};
window.onbeforeunload = (event) => {
  if (microphone || clip?.isUnsaved) event.preventDefault();
};
// Not in `draw`, which a hidden tab does not run.
setInterval(() => {
  if (microphone && context.currentTime - microphone.startTime > LONGEST_RECORDING_SECONDS)
    action(stopMicrophone)();
}, 1000);

showControls();
draw();
