// Keeps a copy of the server's board, and says what state the run is in.
import { drawCharts } from "./charts.js";
import { request, showControls } from "./controls.js";
import { byId, setText } from "./dom.js";
import * as panels from "./panels.js";

const SAMPLES_KEPT = 3000;
const SILENT_AFTER_S = 2;
const DRAW_DELAY_MS = 150;
const RETRY_MS = 500;
const VERDICTS = { pass: "Passed", fail: "Failed", aborted: "Aborted" };
const MAY_BE_MOVING = "What is shown is old, and the bench may still be moving. Check the terminal.";

let parts = {};
let samples = [];
let status = {};
let lostBecause = null;
let isDrawDue = false;

function endState(result) {
  if (!result) return ["fail", "Ended", "The run ended with no result. The terminal says why."];
  const failed = result.checks.filter((check) => !check.passed).length;
  const count = `${failed || result.checks.length} of ${result.checks.length} checks`;
  const why = result.cause ?? `${count} ${failed ? "failed" : "passed"}`;
  const advice = status.replay ? "" : " Cut its power.";
  const alarms = Object.entries(result.not_confirmed_safe).map(
    ([name, reason]) => `\n${name} IS NOT CONFIRMED SAFE (${reason}).${advice}`,
  );
  const tone = result.verdict === "pass" ? "pass" : "fail";
  const lost = result.record_failure;
  const also = lost && lost !== result.cause ? `\nAlso, ${lost}` : "";
  const left = result.final_state ? `\nAt the end: ${result.final_state}` : "";
  return [tone, VERDICTS[result.verdict], `The run has ended: ${why}${also}${alarms.join("")}${left}`];
}

// A tone, a word or two for the heading, and perhaps a banner.
function state() {
  const { replay } = status;
  if (lostBecause) return ["fail", "No contact", lostBecause];
  if (replay?.problem) return ["fail", "Replay failed", replay.problem];
  if (replay?.is_seeking) return ["warn", "Seeking"];
  if (parts.end) return endState(parts.end.result);
  if (replay) return ["accent", "Replay"];
  if (status.silent_s > SILENT_AFTER_S) {
    return ["fail", "Not responding", `The run is not responding. ${MAY_BE_MOVING}`];
  }
  if (status.is_stopping || status.failure) {
    return ["fail", "Stopping", `Stopping the bench: ${status.failure ?? "emergency stop"}`];
  }
  if (!parts.header) return ["dim", "Connecting"];
  if (status.prompt) return ["warn", "Waiting for you"];
  if (status.is_paused) {
    return parts.steps?.some((step) => step.outcome === "running")
      ? ["warn", "Pausing", "The run will pause when this step ends. Until then the bench moves."]
      : ["warn", "Paused", "Paused between steps. The bench is holding, and still powered."];
  }
  return ["accent", samples.length ? "Running" : "Starting"];
}

function showState() {
  const [tone, word, banner = ""] = state();
  const isLost = Boolean(lostBecause) || (!parts.end && status.silent_s > SILENT_AFTER_S);
  setText(byId("state"), word);
  byId("state").className = tone;
  setText(byId("banner"), banner);
  Object.assign(byId("banner"), { className: `bar ${tone}`, hidden: !banner });
  document.title = `${word} · ${parts.header?.procedure ?? "slewbench"}`;
  document.body.classList.toggle("lost", isLost);
  showControls(status, { hasEnded: Boolean(parts.end), isLost });
  const result = parts.end?.result;
  panels.showReadouts(samples.at(-1), result?.loop.missed ?? status.missed);
  panels.showDevices(parts.header?.devices ?? {}, status.health, result);
}

function draw() {
  isDrawDue = false;
  const seconds = +byId("window").value;
  const end = Math.max(samples.at(-1)?.t_s ?? 0, seconds);
  const shown = samples.filter((sample) => sample.t_s >= end - seconds);
  panels.showSky(parts.sky?.cones ?? [], shown);
  drawCharts(parts.columns ?? [], shown, [end - seconds, end]);
}

// Not at every update: the browser shares the bench's processors.
function drawSoon() {
  if (!isDrawDue) setTimeout(() => requestAnimationFrame(draw), DRAW_DELAY_MS);
  isDrawDue = true;
}

function apply(update) {
  if (update.is_fresh) {
    [parts, samples] = [{}, []];
    byId("events").replaceChildren();
  }
  const changed = update.parts;
  Object.assign(parts, changed);
  status = update.status;
  const named = (row) => Object.fromEntries(parts.columns.map((column, i) => [column, row[i]]));
  samples = samples.concat(update.samples.map(named)).slice(-SAMPLES_KEPT);
  if (changed.header) panels.showHeader(parts.header);
  if (changed.steps || changed.checks) panels.showSteps(parts.steps ?? [], parts.checks ?? []);
  panels.addEvents(update.events);
  if (update.is_fresh || update.samples.length || changed.sky || changed.columns) drawSoon();
}

async function nextUpdate(query) {
  try {
    const reply = await request(`update?${new URLSearchParams(query)}`);
    lostBecause = reply.ok ? null : await reply.text();
    return reply.ok ? await reply.json() : null;
  } catch {
    lostBecause = status.replay
      ? "The replay has been closed."
      : `Contact with the run is lost. ${MAY_BE_MOVING}`;
    return null;
  }
}

async function follow() {
  const query = { viewer: crypto.randomUUID(), cursor: "" };
  while (!parts.end || status.replay) {
    const update = await nextUpdate(query);
    if (update) {
      query.cursor = update.cursor;
      apply(update);
    }
    showState();
    if (!update) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

new ResizeObserver(drawSoon).observe(byId("sky"));
matchMedia("(prefers-color-scheme: dark)").onchange = drawSoon;
byId("window").onchange = byId("body").onchange = drawSoon;
// The next run on the same port differs only in its token, which would not load the page again.
window.onhashchange = () => location.reload();
follow();
