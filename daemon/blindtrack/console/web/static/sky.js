// The sky as on a map: north up, east to the right, and one unit for each degree from the zenith.

import { byId, line, setChildren, setText, svg } from "./dom.js";
import { degrees, timeOfDay } from "./format.js";
import { freshMount } from "./readings.js";

const OLD_SKY_S = 10;
const RAD = Math.PI / 180;
const WHOLE_SPHERE = "M180 0A180 180 0 1 1-180 0A180 180 0 1 1 180 0Z";

const project = ({ az_deg, el_deg }) => [
  (90 - el_deg) * Math.sin(az_deg * RAD),
  (el_deg - 90) * Math.cos(az_deg * RAD),
];

/** A closed outline that is straight in azimuth and elevation between its corners, and so curved on the plot. */
function outline(corners) {
  const points = corners.slice(1).flatMap(([az, el], index) => {
    const [fromAz, fromEl] = corners[index];
    const steps = Math.ceil(Math.abs(az - fromAz) / 2) || 1;
    const between = (part) => project({ az_deg: fromAz + part * (az - fromAz), el_deg: fromEl + part * (el - fromEl) });
    return Array.from({ length: steps + 1 }, (_, step) => between(step / steps));
  });
  return `${line(points)}Z`;
}

/** Every direction within `radiusDeg` of the Sun. The plot stretches it into an oval towards the horizon. */
function keepOut(sun, radiusDeg) {
  if (radiusDeg <= 0 || sun.el_deg + radiusDeg <= 0) return "";
  const [el, radius] = [sun.el_deg * RAD, radiusDeg * RAD];
  const corners = [];
  for (let bearingDeg = 0; bearingDeg <= 360; bearingDeg += 2) {
    const [upwards, sideways] = [Math.cos, Math.sin].map((part) => Math.sin(radius) * part(bearingDeg * RAD));
    const up = Math.cos(radius) * Math.sin(el) + upwards * Math.cos(el);
    const level = Math.cos(radius) * Math.cos(el) - upwards * Math.sin(el);
    const az = sun.az_deg + Math.atan2(sideways, level) / RAD;
    const turns = Math.round(((corners.at(-1)?.[0] ?? az) - az) / 360);
    corners.push([az + 360 * turns, Math.atan2(up, Math.hypot(level, sideways)) / RAD]);
  }
  const holdsNadir = sun.el_deg - radiusDeg < -90; // The plot then turns it inside out.
  return outline(corners) + (holdsNadir ? WHOLE_SPHERE : "");
}

const below = (skyline) =>
  skyline.length ? outline([...skyline, [skyline[0][0] + 360, skyline[0][1]]]) + WHOLE_SPHERE : "";

/** The stretches of the path whose first point passes the test. */
function stretches(path, test) {
  const step = (from, index) => {
    const start = index && test(path[index - 1]) ? "" : line([project(from)]);
    return `${start}L${project(path[index + 1])}`;
  };
  return path
    .slice(0, -1)
    .map((from, index) => (test(from) ? step(from, index) : ""))
    .join("");
}

function place(id, direction) {
  byId(id).setAttribute("visibility", direction ? "visible" : "hidden");
  if (direction) byId(id).setAttribute("transform", `translate(${project(direction)})`);
}

/** Beside the path's end, which shows its direction. It keeps clear of the plot's edge. */
function endLabel(end) {
  const [x, y] = project(end);
  const attributes = { x: x - 6 * Math.sign(x), y: y - 3 * Math.sign(y), "text-anchor": x > 0 ? "end" : "start" };
  return svg("text", attributes, timeOfDay(end.t).slice(0, 5));
}

export function drawSky(newest, status) {
  const sky = newest && Math.abs(status.t - newest.t) < OLD_SKY_S ? newest : null;
  place("mount", freshMount(status));
  place("setpoint", status.setpoint?.valid && status.setpoint);
  place("sun", sky?.sun.el_deg > 0 && sky.sun);
  const path = sky?.path ?? [];
  const shapes = {
    mask: sky ? below(sky.horizon_deg) : "",
    floor: sky ? below([[0, sky.el_min_deg]]) : "",
    "keep-out": sky ? keepOut(sky.sun, sky.sun_keepout_deg) : "",
    "path-behind": stretches(path, ({ t }) => t < status.t),
    "path-ahead": stretches(path, ({ t, sunlit }) => t >= status.t && sunlit !== false),
    "path-shadow": stretches(path, ({ t, sunlit }) => t >= status.t && sunlit === false),
  };
  for (const [id, shape] of Object.entries(shapes)) byId(id).setAttribute("d", shape);
  setChildren("path-ends", path.length ? [endLabel(path.at(-1))] : []);
  const keepOutWords = sky?.sun_keepout_deg ? `${sky.sun_keepout_deg}° keep-out` : "no keep-out";
  setText("sun-key", sky ? `Sun at ${degrees(sky.sun.el_deg, 0)}, ${keepOutWords}` : "Sun unknown");
}
