// The residuals of the last minutes, over the band of the stated sigma.

import { byId, line, setChildren, svg } from "./dom.js";
import { HISTORY_S } from "./link.js";

const MARGIN = { left: 46, right: 4, top: 8, bottom: 22 };

/** Each unbroken stretch of the points that pass the test. */
function spells(points, test) {
  const found = [];
  points.forEach((point, index) => {
    const before = points[index - 1];
    if (!test(point)) return;
    if (before && test(before) && point.t - before.t < 1.5) found.at(-1).push(point);
    else found.push([point]);
  });
  return found;
}

/** A round figure that holds nearly all of the points, so that one acquisition does not flatten the rest. */
function reachArcsec(points) {
  const sizes = points
    .map(({ az, el }) => Math.max(Math.abs(az), Math.abs(el)))
    .filter(Boolean)
    .sort((a, b) => a - b);
  const needed = Math.max(1.2 * (sizes[Math.floor(0.95 * sizes.length)] ?? 0), 1.1 * (points.at(-1)?.sigma ?? 0), 1);
  const decade = 10 ** Math.floor(Math.log10(needed));
  return decade * [1, 2, 4, 6, 10].find((step) => step * decade >= needed);
}

export function drawResiduals(rows, nowT) {
  const points = rows.map(([t, mode, sigma, az, el]) => ({ t, mode, sigma, az, el }));
  const { width, height } = byId("residuals").getBoundingClientRect();
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  if (right <= left || bottom <= top) return;
  const reach = reachArcsec(points);
  const x = (t) => right - ((nowT - t) / HISTORY_S) * (right - left);
  const y = (arcsec) => (top + bottom) / 2 - (Math.max(-1, Math.min(1, arcsec / reach)) * (bottom - top)) / 2;

  const levels = [-1, -0.5, 0, 0.5, 1].flatMap((part) => [
    svg("path", { d: `M${left} ${Math.round(y(part * reach)) + 0.5}H${right}` }),
    svg("text", { x: left - 8, y: y(part * reach) + 4, "text-anchor": "end" }, `${part * reach}″`.replace("-", "−")),
  ]);
  const minutes = Array.from({ length: HISTORY_S / 60 + 1 }, (_, ago) =>
    svg(
      "text",
      { x: x(nowT - 60 * ago), y: height - 3, "text-anchor": ago ? "middle" : "end" },
      ago ? `−${ago} min` : "now",
    ),
  );
  setChildren("axes", [...levels, ...minutes]);

  const blind = spells(points, ({ mode }) => mode === "blind").flatMap((spell) => {
    const [from, to] = [x(spell[0].t), x(spell.at(-1).t)];
    const label = svg(
      "text",
      { x: (from + to) / 2, y: top + 14, "text-anchor": "middle" },
      to - from > 32 ? "blind" : "",
    );
    return [svg("rect", { x: from, y: top, width: to - from, height: bottom - top }), label];
  });
  setChildren("blind-spells", blind);

  const edge = (spell, sign) => spell.map(({ t, sigma }) => [x(t), y(sign * sigma)]);
  const band = spells(points, ({ sigma }) => sigma != null).map(
    (spell) => `${line([...edge(spell, 1), ...edge(spell, -1).reverse()])}Z`,
  );
  byId("band").setAttribute("d", band.join(""));
  for (const axis of ["az", "el"]) {
    const dots = points
      .filter((point) => point[axis] != null)
      .map((point) => `${line([[x(point.t), y(point[axis])]])}h0`);
    byId(`dots-${axis}`).setAttribute("d", dots.join(""));
  }
}
