// The buttons, and the daemon's replies to them.

import { byId, html, setChildren } from "./dom.js";

// A browser opens six connections to a server, and queues the rest. Some must stay free for a stop.
const MOST_WAITING = 3;
const SHOW_DONE_MS = 20000; // Any longer, and it might be taken for the present state. A failure stays.

let waiting = 0;
let newest = null;
let shownPin;
let clearing;

function say(kind, words) {
  Object.assign(byId("reply"), { className: kind, textContent: words });
  clearTimeout(clearing);
  if (kind === "done") clearing = setTimeout(() => say("", ""), SHOW_DONE_MS);
}

async function order(link, label, command) {
  const isStop = command.command === "stop";
  if (!isStop && waiting >= MOST_WAITING)
    return say("refused", `${label} was not sent: earlier commands are still waiting.`);
  const mine = (newest = command);
  say("waiting", `${label}: waiting for the daemon…`);
  waiting += 1;
  const reply = await link.send(command);
  waiting -= 1;
  // A late reply must not hide a newer one, unless it is the news that a stop has failed.
  if (newest !== mine && (reply.ok || !isStop)) return;
  if (reply.ok) say("done", String(reply.message).replaceAll("`resume`", "Resume"));
  else say("refused", `${label} ${reply.failed ? "failed" : "was refused"}: ${reply.error}`);
}

export function wireControls(link) {
  for (const command of ["stop", "park", "resume"]) {
    byId(command).onclick = () => order(link, byId(command).textContent, { command });
  }
  for (const button of document.querySelectorAll("[data-along]")) {
    button.onclick = () => {
      const [along_arcsec, across_arcsec] = [button.dataset.along, button.dataset.across].map(
        (sign) => sign * byId("step").value,
      );
      order(link, "Nudge", { command: "offset", along_arcsec, across_arcsec, relative: true });
    };
  }
  byId("zero").onclick = () => order(link, "Zero", { command: "offset" });
  byId("choose").onsubmit = (event) => {
    event.preventDefault();
    order(link, "Follow", { command: "track", target: byId("targets").value || null });
  };
  byId("login").onsubmit = (event) => {
    event.preventDefault();
    link.useToken(byId("token").value.trim());
    event.target.reset();
  };
}

export function showTargets({ targets, pinned }) {
  const options = targets.map((name) => html("option", { value: name }, name));
  setChildren("targets", [html("option", { value: "" }, "The schedule"), ...options]);
  if (pinned !== shownPin) byId("targets").value = (shownPin = pinned) ?? "";
}
