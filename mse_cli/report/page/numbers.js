// Numbers for people, as report/numbers.py writes them.

const toNumber = (x) => (x === null ? NaN : Number(x));
const sum = (values) => values.reduce((a, b) => a + b, 0);
const indices = (count) => Array.from({ length: count }, (_, index) => index);
const grouped = (text) => text.replace(/^(-?\d+)/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

function fixed(value, decimals) {
  // An exact half goes to the even digit.
  const half = value.toFixed(decimals + 25).match(/^(.*[02468])\.?50{24}$/);
  return grouped(half ? half[1] : value.toFixed(decimals));
}

function number(value) {
  if (Number.isNaN(value)) return "undefined";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const size = Math.abs(value);
  if (size >= 1e5 && size < 1e9) return fixed(value, 0);
  const rounded = Number(value.toPrecision(5));
  if (size === 0 || (size >= 1e-4 && size < 1e5)) return grouped(String(rounded));
  return rounded.toExponential().replace(/e([-+])(\d)$/, "e$10$2");
}

// Pairs of a value and its error that are to be compared, all rounded alike.
function withErrors(pairs) {
  const counts = ([value, error]) => error > 1e-9 * Math.abs(value) && Number.isFinite(error);
  const errors = pairs.filter(counts).map(([, error]) => error);
  if (!errors.length) return pairs.map(([value]) => number(value));
  const largest = Math.max(0, ...pairs.map(([value]) => Math.abs(value)).filter(Number.isFinite));
  const grain = Math.max(Math.min(...errors) / 3, Math.max(...errors) / 30, largest * 1e-5);
  const size = Math.floor(Math.log10(Math.max(largest, ...errors)));
  const power = size > -5 && size < 9 ? 0 : size;
  const decimals = Math.max(0, power - Math.floor(Math.log10(grain)));
  const shown = (value) => fixed(value / 10 ** power, decimals) + (power ? `e${power}` : "");
  return pairs.map(([value, error]) =>
    Number.isFinite(value) ? shown(value) + (errors.includes(error) ? ` ± ${shown(error)}` : "") : number(value));
}

const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
