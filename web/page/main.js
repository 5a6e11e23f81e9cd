// The page's controls, and what it shows for each state.

import { Clip, channelsOf } from "./clip.js";
import { decodeFile } from "./decoding.js";
import { Microphone } from "./microphone.js";
import { Player } from "./player.js";
import { COLUMNS, Spectrogram, VoicePlot } from "./plots.js";

const LIVE_COLUMNS_PER_SECOND = 90;
const LONGEST_RECORDING_MINUTES = 20;
// A press this soon after the microphone starts or stops is the second half of a double click.
const DOUBLE_CLICK_MS = 600;
// A slow line may still bring the denoiser after this, so it is only said.
const PATIENCE_SECONDS = 8;
const NOT_LOADED =
  "The denoiser has not loaded yet. Check the connection, and try again or reload.";

const $ = (selector) => document.querySelector(selector);
const chosen = (name) => $(`[name=${name}]:checked`).value;
const settings = () => ({
  mu: $("#mu").valueAsNumber,
  quality: chosen("quality"),
  voices: $("#nearest").checked ? "nearest" : "all",
});
const show = (element, text) => element.textContent === text || (element.textContent = text);
const clock = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

const plots = [
  new Spectrogram($("#before canvas")),
  new Spectrogram($("#after canvas")),
  new VoicePlot($("#voice canvas")),
];
let context, player, microphone, clip;
/** The source that was chosen last, and what the status says while it is on its way. */
let choice = new AbortController();
let waitingFor;
let toggledAt = -Infinity;
let liveColumns = 0;
let loadingSeconds = 0;
/** A press on Download while the clip is being cleaned is followed once it is. */
let wantsDownload = false;

/** Makes a handler that starts the audio, which needs a gesture, and shows what goes wrong. */
function action(work) {
  return async (event) => {
    $("#problem").textContent = "";
    loadingSeconds = 0;
    try {
      context ??= new AudioContext();
      player ??= new Player(context);
      context.resume();
      const done = work(event);
      showControls();
      await done;
    } catch (error) {
      // What a later choice has overtaken ends without a word.
      if (error.name !== "AbortError") $("#problem").append(`${error.message} `);
    }
    showControls();
  };
}

function status() {
  if (waitingFor) return waitingFor;
  if (microphone) {
    return `Speak, for up to ${LONGEST_RECORDING_MINUTES} minutes. Then stop the recording to hear and download it.`;
  }
  if (wantsDownload && clip?.state === "cleaning") return `${clip.description} It then downloads.`;
  return clip?.description ?? "Choose a sound above, or drop a file here.";
}

function showControls() {
  const isAfter = chosen("side") === "after";
  show($("#status"), status());
  $("#progress").hidden = $("#cancel").hidden = !waitingFor && clip?.state !== "cleaning";
  const hasStopped = microphone?.hasFailed || ["failed", "cancelled"].includes(clip?.state);
  $("#retry").hidden = !hasStopped && loadingSeconds < PATIENCE_SECONDS;
  $("#before").classList.toggle("heard", !isAfter);
  $("#after").classList.toggle("heard", isAfter);
  $("#microphone").textContent = microphone ? "Stop recording" : "Use the microphone";
  $("#microphone").classList.toggle("recording", Boolean(microphone));
  $("#monitoring").hidden = !microphone;
  $("#mu-value").value = settings().mu.toFixed(1);
  $("#demo").disabled = $("#open").disabled = Boolean(microphone);
  $("#play").disabled = $("#position").disabled = $("#playhead").hidden = !clip?.cleaned;
  $("#download").disabled = !["cleaning", "cleaned"].includes(clip?.state);
  $("#original").hidden = !clip?.recording;
  player?.choose(isAfter);
  microphone?.set(settings(), isAfter, $("#monitor").checked);
}

/** Waits for the source that `load` gives. If another is chosen meanwhile, this one is discarded. */
async function choose(message, load, discard) {
  choice.abort();
  const { signal } = (choice = new AbortController());
  waitingFor = message;
  const source = await load(signal).catch((error) => {
    signal.throwIfAborted();
    waitingFor = undefined;
    throw error;
  });
  if (signal.aborted) discard?.(source);
  signal.throwIfAborted();
  waitingFor = undefined;
  return source;
}

function mayReplaceClip() {
  return !clip?.isUnsaved || confirm("Your recording has not been downloaded. Discard it?");
}

function replaceClip(next) {
  clip?.cancel();
  [clip, wantsDownload] = [next, false];
  player.pause();
  player.seek(0);
  plots.forEach((plot) => plot.clear());
}

async function cleanClip() {
  const cleaning = clip.clean(settings(), () => plots[0].show(channelsOf(clip.sound)));
  showControls();
  await cleaning;
  $("#position").max = clip.sound.duration;
  player.load(clip.sound, clip.cleaned.sound);
  plots[1].show(channelsOf(clip.cleaned.sound));
  plots[2].show(clip.cleaned.voiceProbability);
  if (wantsDownload) download();
}

function download() {
  wantsDownload = clip.state === "cleaning";
  if (!wantsDownload) save(clip.resultFile());
}

function cancel() {
  if (!waitingFor) clip.cancel();
  choice.abort();
  [waitingFor, wantsDownload] = [undefined, false];
}

/** Once a second. A request that hangs gives no error of its own. */
function watchLoading() {
  loadingSeconds = (microphone ?? clip)?.isLoading ? loadingSeconds + 1 : 0;
  if (loadingSeconds === PATIENCE_SECONDS) $("#problem").textContent = NOT_LOADED;
  if (!loadingSeconds && $("#problem").textContent === NOT_LOADED) $("#problem").textContent = "";
  showControls();
}

/** Runs the denoiser afresh, with the settings as they are now. */
function restartDenoiser() {
  return microphone ? microphone.start(settings()) : clip && cleanClip();
}

async function openDemo() {
  if (!mayReplaceClip()) return;
  const sound = await choose("Loading the demo…", async (signal) => {
    const response = await fetch("demo.wav", { signal }).catch(() => null);
    const blob = response?.ok && (await response.blob().catch(() => null));
    if (!blob) throw new Error("The demo did not load. Check the connection, and try again.");
    return decodeFile(blob, "The demo");
  });
  const { signal } = choice;
  replaceClip(new Clip({ name: "The demo", sound }));
  await cleanClip();
  if (!signal.aborted) player.play();
}

async function openFile(file) {
  if (microphone) throw new Error("Stop the recording first, so that it is not lost.");
  if (!file || !mayReplaceClip()) return;
  const sound = await choose(`Reading ${file.name}…`, () => decodeFile(file, file.name));
  replaceClip(new Clip({ name: file.name, sound }));
  await cleanClip();
}

/** The take is the clip from this moment on, so nothing replaces it without asking. */
async function stopMicrophone(reason) {
  replaceClip(new Clip({ name: "Your recording", recording: microphone.close() }));
  [microphone, toggledAt] = [undefined, performance.now()];
  if (reason) $("#problem").append(`${reason} What was recorded is below. `);
  await cleanClip();
}

async function startMicrophone() {
  if (!mayReplaceClip()) return;
  player.pause();
  const lost = action(() => stopMicrophone("The microphone went away."));
  microphone = await choose(
    "Waiting for the microphone…",
    () => Microphone.open(context, lost),
    (late) => late.close(),
  );
  [liveColumns, toggledAt] = [0, performance.now()];
  replaceClip(undefined);
  showControls();
  await microphone.start(settings());
}

function save(file) {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: file.name }).click();
  clip.isUnsaved = false;
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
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
  const share = waitingFor ? undefined : clip?.progress;
  if (share === undefined) $("#progress").removeAttribute("value");
  else $("#progress").value = share;
  show($("#time"), time);
  show($("#probability"), probability === undefined ? "" : `${Math.round(100 * probability)}%`);
  show($("#play"), player?.isPlaying ? "Pause" : "Play");
  requestAnimationFrame(draw);
}

const toggleMicrophone = action(() => (microphone ? stopMicrophone() : startMicrophone()));
$("#microphone").onclick = ({ timeStamp }) => {
  if (timeStamp - toggledAt > DOUBLE_CLICK_MS) toggleMicrophone();
};
$("#demo").onclick = action(openDemo);
$("#retry").onclick = action(restartDenoiser);
$("#open").onclick = () => $("#file").click();
$("#file").onchange = action(({ target }) => {
  const [file] = target.files;
  // So that the same file can be chosen again.
  target.value = "";
  return openFile(file);
});
$("#play").onclick = action(() => (player.isPlaying ? player.pause() : player.play()));
$("#position").oninput = ({ target }) => player.seek(target.valueAsNumber);
$("#mu").oninput = $("#nearest").oninput = $("#monitor").onchange = showControls;
$("#mu").onchange = $("#nearest").onchange = action(() => clip && cleanClip());
for (const input of document.getElementsByName("side")) input.onchange = showControls;
for (const input of document.getElementsByName("quality")) {
  input.onchange = action(restartDenoiser);
}
$("#download").onclick = action(download);
$("#cancel").onclick = action(cancel);
$("#original").onclick = action(async () => save(await clip.originalFile()));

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
  if (microphone && context.currentTime - microphone.startTime > 60 * LONGEST_RECORDING_MINUTES) {
    const reason = `The recording stopped at the page's limit of ${LONGEST_RECORDING_MINUTES} minutes.`;
    action(() => stopMicrophone(reason))();
  }
}, 1000);
setInterval(watchLoading, 1000);

$("#unloaded").remove();
showControls();
draw();
