// The figures, the notices and the coming passes.

import { html, setChildren, setText } from "./dom.js";
import { UNKNOWN, arcsec, degrees, duration, signed, timeOfDay } from "./format.js";

const OLD_SAMPLE_S = 1.5;

/** The mount's newest sample, unless it is too old to say where the mount is. */
export const freshMount = ({ t, mount }) => (mount && t - mount.t <= OLD_SAMPLE_S ? mount : null);

export function showReadings(status) {
  const { fit, offset } = status;
  const mount = freshMount(status);
  setText("sigma", arcsec(status.sigma_arcsec));
  setText("camera", mount ? (mount.lock ? "camera locked" : "no lock") : "the mount is silent");
  setText("in-field", duration(status.in_field_s));
  setText("azimuth", degrees(mount?.az_deg, 3));
  setText("elevation", degrees(mount?.el_deg, 3));
  setText("time-bias", signed(fit?.time_bias_s == null ? null : fit.time_bias_s * 1000, " ms"));
  setText("range-bias", signed(fit?.range_bias_m, " m"));
  const isNudged = offset?.along_arcsec || offset?.across_arcsec;
  setText(
    "offset",
    isNudged ? `${signed(offset.along_arcsec, "″")} ahead, ${signed(offset.across_arcsec, "″")} left` : "No offset",
  );
  showPass(status);
  showLight(status);
  showUpcoming(status);
  setChildren(
    "notices",
    notices(status).map(([kind, name, words]) => html("li", { class: kind }, html("b", {}, name), " ", words)),
  );
}

function showPass({ t, pass }) {
  const isUp = pass && t >= pass.rise_t;
  setText("pass-event", isUp ? "Sets in" : "Rises in");
  setText("pass-left", pass ? duration((isUp ? pass.set_t : pass.rise_t) - t) : UNKNOWN);
  setText("pass-top", pass ? `highest ${degrees(pass.top_el_deg, 0)}` : "no pass is planned");
}

function showLight({ t, sunlit, enters_shadow_t, leaves_shadow_t }) {
  const [change, changeT] = sunlit ? ["shadow", enters_shadow_t] : ["sunlit", leaves_shadow_t];
  setText("light", sunlit == null ? UNKNOWN : sunlit ? "Sunlit" : "In shadow");
  setText(
    "light-change",
    sunlit == null ? "" : changeT == null ? "until it sets" : `${change} in ${duration(changeT - t)}`,
  );
}

function showUpcoming({ t, upcoming }) {
  const rows = upcoming
    .filter((pass) => pass.set_t > t)
    .map((pass) => [
      pass.target,
      timeOfDay(pass.rise_t),
      pass.rise_t > t ? duration(pass.rise_t - t) : "now",
      degrees(pass.top_el_deg, 0),
    ])
    .map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))));
  setChildren("passes", rows.length ? rows : [html("tr", {}, html("td", { colspan: 4 }, "None is planned."))]);
}

function notices(status) {
  return [
    ...Object.entries(status.faults).map(([name, words]) => ["fault", name, words]),
    ...status.caveats.map((words) => ["caveat", "Caveat", words]),
    status.forced_blind && ["caveat", "Camera", "Ignored on request, until this pass ends."],
    status.pinned && ["caveat", "Schedule", `Set aside for ${status.pinned}.`],
  ].filter(Boolean);
}
