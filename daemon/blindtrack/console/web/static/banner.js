// The mode, or the reason why it is not known.

import { byId, setText } from "./dom.js";
import { dateAndTime, duration } from "./format.js";

const MEANINGS = new Map([
  ["idle", "No pass to follow."],
  ["preposition", "Waiting for the target to rise."],
  ["ephemeris", "Following the predicted orbit. No lock yet."],
  ["search", "Searching around the predicted orbit."],
  ["autotrack", "Locked. The camera is correcting the orbit."],
  ["blind", "Coasting on the corrected orbit, without the camera."],
  ["park", "Parking or parked."],
  ["stopped", "A stopped mount does not move away from the Sun."],
]);

function headline(link) {
  const { status } = link;
  if (link.needsToken) return ["sign in", "No command works without the token, not even Stop."];
  if (!status) {
    return link.hasServer
      ? ["waiting", "Nothing from the daemon yet."]
      : ["connecting", "Looking for the console's server."];
  }
  if (link.isStale) {
    const cause = link.hasServer ? "The daemon is silent." : "The console's server is out of reach. Reconnecting.";
    return ["stale", `${cause} The mode was ${status.mode}, ${duration(link.ageS)} ago.`];
  }
  const sentences = [
    status.hold === "not_following" && "The mount did not follow.",
    status.hold && "Held until Resume.",
    MEANINGS.get(status.mode),
    status.limited_by && status.setpoint?.valid && `Limited by ${status.limited_by}.`,
  ];
  return [status.mode, sentences.filter(Boolean).join(" ")];
}

export function showBanner(link) {
  const [word, meaning] = headline(link);
  document.body.dataset.mode = word;
  document.body.classList.toggle("stale", link.isStale);
  document.body.classList.toggle("signed-out", link.needsToken);
  document.title = `${word.toUpperCase()} · blindtrack`;
  setText("mode", word);
  setText("meaning", meaning);
  setText("target", link.status ? (link.status.target ?? "No target") : "");
  setText("clock", link.status ? dateAndTime(link.status.t) : "");
  byId("login").hidden = !link.needsToken;
  setText("login-error", link.isRefused ? "That is not the token." : "");
}
