// Rounds the API's decimal strings for display. No digit passes through a float.

// As on the command line.
const MOST_PLACES = 8;
const LEAST_SIGNIFICANT_DIGITS = 4;

// An amount in its asset's usual places, with more where a small one would vanish.
export function forPeople(text, decimals) {
  const places = Math.min(decimals, MOST_PLACES);
  const size = magnitude(text);
  const shown = size < 0 ? Math.max(places, LEAST_SIGNIFICANT_DIGITS - 1 - size) : places;
  return grouped(trimmed(round(text, shown), places <= 3 ? places : 0));
}

// A price to so many significant digits. The whole part is never rounded away.
export function brief(text, digits = 7) {
  return grouped(trimmed(round(text, Math.max(0, digits - 1 - magnitude(text))), 0));
}

// The places at which a column of prices near this one shows so many digits.
export function placesFor(text, digits = 7) {
  return Math.max(2, digits - 1 - magnitude(text));
}

export function fixed(text, places) {
  return grouped(round(text, places));
}

export function percent(text, places) {
  const [whole, fraction = ""] = text.split(".");
  return `${fixed(`${whole}${fraction.padEnd(2, "0").slice(0, 2)}.${fraction.slice(2)}`, places)}%`;
}

// Anything but a plain decimal, such as an amount typed as 1e6, is left as it is.
export function grouped(text) {
  const [, whole, fraction = ""] = text.match(/^(-?\d+)(\.\d+)?$/) ?? [];
  return whole ? whole.replace(/\B(?=(\d{3})+$)/g, ",") + fraction : text;
}

export function counted(count, noun) {
  return `${grouped(String(count))} ${noun}${count === 1 ? "" : "s"}`;
}

// Half to even.
function round(text, places) {
  const [, sign, whole, fraction] = text.match(/^(-?)(\d+)\.?(\d*)$/);
  const dropped = fraction.slice(places).replace(/0+$/, "");
  let kept = BigInt(whole + fraction.slice(0, places).padEnd(places, "0"));
  if (dropped > "5" || (dropped === "5" && kept % 2n)) kept += 1n;
  const digits = String(kept).padStart(places + 1, "0");
  return (kept ? sign : "") + (places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits);
}

function trimmed(text, leastPlaces) {
  const [whole, fraction = ""] = text.split(".");
  const kept = fraction.replace(/0+$/, "").padEnd(leastPlaces, "0");
  return kept ? `${whole}.${kept}` : whole;
}

// The power of ten of the first digit that is not zero.
function magnitude(text) {
  const [whole, fraction = ""] = text.replace("-", "").split(".");
  const first = (whole + fraction).search(/[1-9]/);
  return first < 0 ? 0 : whole.length - 1 - first;
}
