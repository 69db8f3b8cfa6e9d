// The panels that only show things: heading, readouts, sky, steps, devices and events.
import { DEGREES, byId, clock, element, setText, span } from "./dom.js";

const EVENTS_KEPT = 500;
const EVENT_TONES = {
  fail: ["violation", "wheel-lost", "traceback", "unsafe", "partly-safe", "blocked", "bad-command", "failed"],
  warn: ["imminent", "drop", "glitch", "fault", "prompt", "pause"],
  strong: ["step", "verdict"],
};
const STEP_MARKS = {
  "not run": ["○", "dim"],
  skipped: ["–", "dim"],
  running: ["●", "accent"],
  done: ["✓", "pass"],
  failed: ["✕", "fail"],
  aborted: ["■", "fail"],
};

export function showHeader(header) {
  const backends = Object.values(header.devices).map((device) => device.backend);
  const real = backends.filter((backend) => backend === "hardware").length;
  setText(byId("procedure"), header.procedure);
  Object.assign(byId("reality"), {
    hidden: false,
    className: real ? "tag hardware" : "tag",
    textContent: real ? `${real} of ${backends.length} devices real` : "no real devices",
  });
  const about = [
    header.description,
    header.profile,
    header.rate_hz && `${header.rate_hz} Hz`,
    `${header.clock} clock`,
    header.operator,
  ];
  byId("about").textContent = byId("about").title = about.filter(Boolean).join(" · ");
}

export function showReadouts(sample = {}, missed) {
  const degrees = (angle) => (angle == null ? "–" : `${(angle * DEGREES).toFixed(2)}°`);
  const [cone, margin] =
    Object.entries(sample)
      .filter(([column, value]) => column.startsWith("margin_") && value !== null)
      .sort((a, b) => a[1] - b[1])[0] ?? [];
  const isSteering = sample.mode && !["pass", "direct"].includes(sample.mode);
  const readouts = [
    ["time", "Run time", sample.t_s == null ? "–" : clock(sample.t_s), ""],
    ["mode", "Monitor mode", sample.mode ?? "–", isSteering ? "warn" : ""],
    [
      "margin",
      cone ? `Margin to ${cone.slice("margin_".length, -"_rad".length)}` : "Margin",
      degrees(margin),
      cone ? (margin < 0 ? "fail" : "pass") : "",
    ],
    ["error", "Pointing error", degrees(sample.pointing_error_rad), ""],
    ["missed", "Missed ticks", String(missed ?? "–"), missed ? "warn" : ""],
  ];
  byId("readouts").replaceChildren(
    ...readouts.map(([id, label, value, tone]) =>
      element("section", "", element("h2", "", label), Object.assign(span(tone, value), { id })),
    ),
  );
}

function pointing(sample, prefix, [a, b, c]) {
  const [x, y, z, w] = [..."xyzw"].map((part) => sample[prefix + part]);
  if (w == null) return [];
  const [u, v, s] = [2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)];
  return [[a + w * u + y * s - z * v, b + w * v + z * u - x * s, c + w * s + x * v - y * u]];
}

export function showSky(cones, samples) {
  const chooser = byId("body");
  const bodies = [...new Set(cones.map((cone) => JSON.stringify(cone.body)))];
  if (chooser.dataset.bodies !== String(bodies)) {
    const chosen = chooser.value;
    const label = (body) => `body [${JSON.parse(body).map((v) => +v.toFixed(3)).join(", ")}]`;
    chooser.dataset.bodies = bodies;
    chooser.replaceChildren(...bodies.map((b) => new Option(label(b), b, false, b === chosen)));
    chooser.hidden = bodies.length < 2;
  }
  const body = JSON.parse(chooser.value || "[1, 0, 0]");
  const directions = (prefix) => samples.flatMap((sample) => pointing(sample, prefix, body));
  drawSky(byId("sky"), {
    body,
    cones: cones.filter((cone) => JSON.stringify(cone.body) === chooser.value),
    track: [
      { label: "flown", directions: directions("q") },
      { label: "asked for", directions: directions("guidance_q") },
    ],
  });
}

function checkRow({ name, requirement, value, limits, passed }) {
  const [mark, tone] = STEP_MARKS[passed === null ? "not run" : passed ? "done" : "failed"];
  const title = span("name", name, span("dim", requirement ? ` ${requirement}` : ""));
  const figures = span("figures", span(tone, value), span("dim", limits));
  return element("li", "check", span(`mark ${tone}`, mark), title, figures);
}

function stepRow({ name, outcome, start_s, end_s }) {
  const [mark, tone] = STEP_MARKS[outcome];
  const took = outcome === "done" ? `${(end_s - start_s).toFixed(1)} s` : outcome;
  const note = span(outcome === "done" ? "dim" : tone, outcome === "not run" ? "" : took);
  const kind = outcome === "running" ? "step running" : "step";
  return element("li", kind, span(`mark ${tone}`, mark), span("name", name), note);
}

export function showSteps(steps, checks) {
  const checksOf = (name) => checks.filter((check) => check.step === name).map(checkRow);
  const wholeRun = checksOf(null);
  const list = byId("steps");
  list.replaceChildren(
    ...steps.flatMap((step) => [stepRow(step), ...checksOf(step.name)]),
    ...(wholeRun.length ? [element("li", "heading dim", "Over the whole run"), ...wholeRun] : []),
  );
  const done = steps.filter((step) => step.outcome === "done").length;
  setText(byId("progress"), `${done} of ${steps.length} done`);
  const running = list.querySelector(".running");
  if (running) list.scrollTop = running.offsetTop - list.clientHeight / 3;
}

function condition(name, health, result) {
  const failures = (count) => `${count} failed exchange${count === 1 ? "" : "s"}`;
  if (result) {
    const failed = result.loop.failed_exchanges[name];
    if (Object.hasOwn(result.not_confirmed_safe, name)) return ["fail", "NOT CONFIRMED SAFE"];
    if (health?.is_retired) return ["fail", "lost"];
    return failed ? ["warn", failures(failed)] : ["dim", ""];
  }
  if (!health) return ["dim", ""];
  if (health.is_retired) return ["fail", "lost"];
  if (health.age_s === null) return ["dim", "no reading yet"];
  if (health.age_s > 0.2 + 3 / health.rate_hz) return ["fail", `silent ${health.age_s.toFixed(1)} s`];
  return health.failed_exchanges ? ["warn", failures(health.failed_exchanges)] : ["pass", "ok"];
}

export function showDevices(devices, health, result) {
  const list = byId("devices");
  const rows = Object.entries(devices).map(([name, device]) => {
    const [tone, words] = condition(name, health?.[name], result);
    const tag = span(`tag ${device.backend}`, device.backend);
    const parts = [span(`mark ${tone}`, "●"), span("name", name), span(tone, words), tag];
    const title = [device.driver, device.address, device.identity, device.reason];
    return Object.assign(element("li", "", ...parts), { title: title.filter(Boolean).join("\n") });
  });
  // A row that is replaced loses its tooltip.
  if (rows.some((row, i) => !row.isEqualNode(list.children[i] ?? null))) list.replaceChildren(...rows);
}

export function addEvents(events) {
  const list = byId("events");
  for (const { t_s, source, kind, message } of events) {
    const tone = Object.keys(EVENT_TONES).find((tone) => EVENT_TONES[tone].includes(kind)) ?? "";
    const parts = [span("dim", clock(t_s)), span("dim", source), span(`name ${tone}`, message)];
    list.prepend(element("li", "", ...parts));
  }
  while (list.children.length > EVENTS_KEPT) list.lastChild.remove();
}
