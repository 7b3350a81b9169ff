// The worst year's share and its error, as statistics/risks/_largest_share.py finds them.

const DRAWS = 2000;
const mean = (values) => sum(values) / values.length;
const variance = (values) => ((centre) => mean(values.map((x) => (x - centre) ** 2)))(mean(values));
const dot = (a, b) => a.reduce((total, x, index) => total + x * b[index], 0);

// `years` holds each year's values by replicate.
function largestShare(years, normals) {
  const shares = years.map(mean), n = years[0].length;
  const top = shares.findIndex((share) => share >= Math.max(...shares) - 1e-12);
  const weights = influenceWeights(years, shares, top, normals);
  const influence = indices(n).map((row) => sum(weights.map(([year, weight]) => weight * years[year][row])));
  return [shares[top], n < 2 ? NaN : Math.sqrt(variance(influence.map((x) => x - influence[0])) / (n - 1))];
}

function influenceWeights(years, shares, top, normals) {
  const n = years[0].length;
  if (n < 2 || !(shares[top] > 0 && shares[top] < 1)) return [[top, 1]];
  const close = indices(years.length).filter((year) => {
    const squared = mean(years[year].map((x, row) => (x - years[top][row]) ** 2));
    const gap = shares[top] - shares[year];
    return gap ** 2 * n <= 16 * (squared - gap ** 2) + 1e-12 && shares[year] > 0;
  });
  const every = Math.ceil(close.length / 60);
  const chosen = close.filter((year, index) => index % every === 0 || year === top);
  const p = chosen.map((year) => shares[year]), centre = mean(p);
  const centred = chosen.map((year) => years[year].map((x) => x - shares[year]));
  const covariance = centred.map((a) => centred.map((b) => dot(a, b) / (n - 1) / n));
  const variances = covariance.map((row, index) => row[index]);
  if (chosen.length === 1 || Math.min(...variances) < 1e-18) return [[top, 1]];

  const noise = mean(variances) - mean(covariance.flat());
  const kept = Math.sqrt(Math.max(0, 1 - noise / Math.max(variance(p), 1e-300)));
  const together = p.map((x) => centre + kept * (x - centre));
  const scale = sum(variances) / sum(p.map((x) => x * (1 - x)));
  const sd = together.map((x) => Math.sqrt(x * (1 - x) * scale));
  const root = symmetricRoot(covariance.map((row, i) => row.map((x, j) => x / Math.sqrt(variances[i] * variances[j]))));
  const chances = p.map(() => 0);
  const largest = indices(DRAWS).map((draw) => {
    const z = p.map((_, year) => normals[year * DRAWS + draw]);
    const simulated = together.map((x, year) => x + sd[year] * dot(root[year], z));
    const most = Math.max(...simulated);
    const winners = indices(p.length).filter((year) => simulated[year] >= most - 1e-9);
    for (const year of winners) chances[year] += 1 / winners.length / DRAWS;
    return most;
  });
  const blend = chances.map((chance, index) => 0.3 * (chosen[index] === top) + 0.7 * chance);
  const spread = Math.sqrt(dot(blend, covariance.map((row) => dot(row, blend))));
  return chosen.map((year, index) => [year, blend[index] * (spread ? Math.sqrt(variance(largest)) / spread : 1)]);
}

// By Jacobi's rotations.
function symmetricRoot(matrix) {
  const size = matrix.length, a = matrix.map((row) => [...row]);
  const axes = indices(size).map((i) => indices(size).map((j) => Number(i === j)));
  for (let sweep = 0, turned = true; turned && sweep < 60; sweep++) {
    turned = false;
    for (let i = 0; i < size; i++) {
      for (let j = i + 1; j < size; j++) {
        if (Math.abs(a[i][j]) < 1e-14) continue;
        const angle = Math.atan(2 * a[i][j] / (a[j][j] - a[i][i])) / 2, c = Math.cos(angle), s = Math.sin(angle);
        for (const row of [...a, ...axes]) [row[i], row[j]] = [c * row[i] - s * row[j], s * row[i] + c * row[j]];
        [a[i], a[j]] = [a[i].map((x, k) => c * x - s * a[j][k]), a[i].map((x, k) => s * x + c * a[j][k])];
        turned = true;
      }
    }
  }
  const roots = a.map((row, index) => (row[index] > 1e-9 ? Math.sqrt(row[index]) : 0));
  return axes.map((left) => axes.map((right) => dot(left.map((x, k) => x * roots[k]), right)));
}
