import { showBanner } from "./banner.js";
import { showTargets, wireControls } from "./controls.js";
import { Link } from "./link.js";
import { showReadings } from "./readings.js";
import { drawResiduals } from "./residuals.js";
import { drawSky } from "./sky.js";

const link = new Link(show);

function show() {
  showBanner(link);
  if (!link.status || document.hidden) return;
  showReadings(link.status);
  showTargets(link.status);
  drawSky(link.sky, link.status);
  drawResiduals(link.points, link.status.t);
}

wireControls(link);
setInterval(() => showBanner(link), 100); // Silence brings no event.
document.addEventListener("visibilitychange", show);
addEventListener("resize", show);
