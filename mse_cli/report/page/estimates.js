// The statistics under the reader's choices, and how they stand against the objectives.

const WEIGHTED = "weighted", WORST_CASE = "worst", DOUBT = 2;
const MISSES = 0, TOO_CLOSE = 1, MEETS = 2;

class View {
  // `choices` has `procedures`, `scenarios` and `statistics` as indices, `weights`, `limits` and `show`.
  constructor(data, choices) {
    Object.assign(this, { data, ...choices });
    const single = typeof this.show === "number";
    const scaled = (weights) => weights.map((weight) => weight / sum(weights));
    this.members = single ? [this.show] : this.scenarios;
    this.shares = scaled(this.weights.map((weight, s) => (this.members.includes(s) ? (single ? 1 : weight) : 0)));
    this.counted = this.members.filter((s) => this.shares[s] > 0);
    const original = scaled(data.scenarios.map((scenario) => scenario.weight));
    const asRun = original.every((share, s) => Math.abs(share - this.shares[s]) < 1e-12);
    // The place of the stored results, if there are any for these weights.
    this.place = this.counted.length === 1 ? this.counted[0] : asRun ? original.length : null;
    this.isWorst = this.show === WORST_CASE && this.members.length > 1;
    this.found = new Map();
  }

  stored(k, p, place) {
    const own = this.data.statistics[k].stored[p][place];
    return own && own.value.map((value, e) => [toNumber(value), toNumber(own.error[e])]);
  }

  // By element, a value and its error. Null where the procedure has no such statistic.
  estimate(k, p) {
    const key = `${k} ${p}`;
    if (!this.found.has(key)) this.found.set(key, this.isWorst ? this.worst(k, p) : this.mixed(k, p));
    return this.found.get(key);
  }

  mixed(k, p) {
    if (this.place !== null) return this.stored(k, p, this.place);
    const { covariance, beyond, years, elements } = this.data.statistics[k], { counted, shares } = this;
    if (covariance?.[p]) {
      return elements.map((_, e) => [
        sum(counted.map((s) => shares[s] * this.stored(k, p, s)[e][0])),
        spreadOf(counted.map((s) => [s, shares[s]]), covariance[p][e]),
      ]);
    }
    if (!beyond?.[p]) return null;
    const bits = beyond[p].map(bytesOf), normals = new Float32Array(bytesOf(this.data.normals).buffer);
    return elements.map((_, e) => largestShare(indices(years).map((year) => indices(this.data.replicates).map((row) => {
      const at = (row * elements.length + e) * years + year;
      return counted.reduce((total, s) => total + shares[s] * ((bits[s][at >> 3] >> (7 - (at & 7))) & 1), 0);
    })), normals));
  }

  worst(k, p) {
    const each = this.members.map((s) => this.stored(k, p, s)), sign = this.sign(k);
    if (!sign || each.includes(null)) return null;
    const worse = (a, b) => (Number.isNaN(a[0]) || sign * a[0] <= sign * b[0] ? a : b);
    return each[0].map((_, e) => each.map((own) => own[e]).reduce(worse));
  }

  // 1 if higher is better, -1 if lower is, and 0 if nothing says. An objective can give a direction.
  sign(k) {
    const [low, high] = this.limits[k], { better, declared } = this.data.statistics[k];
    const bounded = (low === null) === (high === null) ? null : low === null ? "lower" : "higher";
    return { higher: 1, lower: -1 }[declared ?? bounded ?? better] ?? 0;
  }

  // The error of the difference between two procedures' totals, which share their random numbers.
  pairedError(k, first, second) {
    const { totalCovariance, stored } = this.data.statistics[k];
    const parts = this.place === null ? this.counted.map((s) => [s, this.shares[s]]) : [[this.place, 1]];
    const terms = (p, sign) => (p === null ? [] : parts.map(([s, share]) => [p * stored[0].length + s, sign * share]));
    return spreadOf([...terms(first, 1), ...terms(second, -1)], totalCovariance);
  }

  // For each element of each statistic that has an objective: its title, the element and its standing.
  standings(p) {
    return this.statistics.flatMap((k) => {
      const [low, high] = this.limits[k], { title, elements, isShare } = this.data.statistics[k];
      const random = (members) => members.some((s) => this.data.scenarios[s].isRandom);
      const judged = this.isWorst
        ? this.members.map((s) => [this.stored(k, p, s), random([s])])
        : [[this.estimate(k, p), random(this.members)]];
      if ((low === null && high === null) || judged.some(([own]) => !own)) return [];
      return elements.map((element, e) => [title, element, Math.min(...judged.map(([own, isRandom]) =>
        standing(interval(own[e], this.data.replicates, isShare, isRandom), own[e][0], low ?? -Infinity, high ?? Infinity)))]);
    });
  }

  verdict(p) {
    const found = this.standings(p);
    return found.length ? Math.min(...found.map((own) => own[2])) : null;
  }

  status(p) {
    return this.members.map((s) => this.data.status[p][s]).find((own) => own !== "done") ?? "done";
  }
}

function spreadOf(terms, covariance) {
  return Math.sqrt(Math.max(0, sum(terms.flatMap(([i, a]) => terms.map(([j, b]) => a * b * toNumber(covariance[i][j]))))));
}

// As core/objectives.py.
function interval([value, error], n, isShare, isRandom) {
  if (!isRandom) return [value, value];
  if (n < 2) return isShare ? [0, 1] : [-Infinity, Infinity];
  if (!isShare) return [value - student(n - 1) * error, value + student(n - 1) * error];
  let low = value, high = value;
  if (error > 0 && value > 0 && value < 1) {
    const k = (DOUBT * error) ** 2 / (value * (1 - value)), reach = Math.sqrt(k * value * (1 - value) + k ** 2 / 4);
    [low, high] = [-1, 1].map((side) => (value + k / 2 + side * reach) / (1 + k));
  }
  const unseen = 1 - 0.05 ** (1 / n);
  return [Math.min(low, 1 - unseen), Math.max(high, unseen)];
}

// Student's t with the coverage of two normal errors.
function student(degrees) {
  return [13.967730, 4.526537][degrees - 1] ?? DOUBT + 2.5 / degrees + 3.0625 / degrees ** 2 + 2.859375 / degrees ** 3;
}

function standing([low, high], value, lowest, highest) {
  [lowest, highest] = [lowest - 1e-9 * Math.abs(lowest), highest + 1e-9 * Math.abs(highest)];
  if (Number.isNaN(value) || high < lowest || low > highest) return MISSES;
  return lowest <= low && high <= highest ? MEETS : TOO_CLOSE;
}
