// How angles and times are written, as in the terminal.

export const UNKNOWN = "–";

const number = (value, digits, signDisplay = "auto") =>
  value
    .toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay })
    .replace("-", "−");

export const degrees = (value, digits) => (value == null ? UNKNOWN : `${number(value, digits)}°`);

export const signed = (value, unit) => (value == null ? UNKNOWN : number(value, 1, "exceptZero") + unit);

export function arcsec(value) {
  if (value == null) return UNKNOWN;
  if (value >= 10000) return degrees(value / 3600, 1);
  return `${number(value, value < 10 ? 2 : value < 100 ? 1 : 0)}″`;
}

export function duration(seconds) {
  if (seconds == null) return UNKNOWN;
  const whole = Math.max(Math.round(seconds), 0);
  const minutes = Math.floor(whole / 60);
  const padded = (value) => String(value % 60).padStart(2, "0");
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${padded(minutes)} min`;
  return minutes ? `${minutes} min ${padded(whole)} s` : `${whole} s`;
}

const iso = (unixS) => new Date(unixS * 1000).toISOString();

export const timeOfDay = (unixS) => iso(unixS).slice(11, 19);

export const dateAndTime = (unixS) => `${iso(unixS).slice(0, 10)} ${timeOfDay(unixS)} UTC`;
