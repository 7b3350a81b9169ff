// The answer in plain sentences, as report/answer.py gives it.

const MOST_NAMED = 8, MOST_COSTS = 3;

function listed(names) {
  const shown = names.length > MOST_NAMED ? [...names.slice(0, MOST_NAMED - 1), `${names.length - MOST_NAMED + 1} others`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown[0];
}

function groupedBy(items, key) {
  const found = new Map();
  for (const item of items) found.set(key(item), [...(found.get(key(item)) ?? []), item]);
  return [...found];
}

// One to which no objective applies has missed none, and a cap on the catch does not make less of it better.
const rank = (view, p) => view.verdict(p) ?? MEETS;
const direction = (view, k) => (view.data.statistics[k].yieldRank === null ? view.sign(k) : 1);

function answer(view) {
  const names = (own) => listed(own.map((p) => view.data.procedures[p]));
  const verb = (own, one, several) => `${names(own)} ${own.length > 1 ? several : one}`;
  const done = view.procedures.filter((p) => view.status(p) === "done");
  const having = (wanted) => done.filter((p) => rank(view, p) === wanted);
  const named = (wanted) => (p) => groupedBy(view.standings(p).filter((own) => own[2] === wanted), (own) => own[0])
    .map(([title, own]) => (own.some((x) => x[1]) ? `${title} (${own.map((x) => x[1]).join(", ")})` : title)).join(", ");
  const judged = done.some((p) => view.verdict(p) !== null), meeting = having(MEETS), n = view.data.replicates;
  const lost = view.procedures.filter((p) => !done.includes(p));
  const beaten = groupedBy(done, (p) => view.data.procedures[done.find((other) => beats(view, other, p))])
    .filter(([by]) => by !== undefined);
  const lines = [
    !judged ? "No objectives are set, so no procedure is ruled out."
      : meeting.length ? `${verb(meeting, "meets", "meet")} all the objectives.`
      : "No procedure is shown to meet all the objectives.",
    ...leader(view, judged ? meeting : done, done, judged, verb),
    ...groupedBy(having(TOO_CLOSE), named(TOO_CLOSE)).map(([what, own]) =>
      `${verb(own, "is", "are")} within Monte Carlo error of the objective for ${what}: too close to call on ${fixed(n, 0)} replicate${n === 1 ? "" : "s"}.`),
    ...groupedBy(having(MISSES), named(MISSES)).map(([what, own]) => `${verb(own, "misses", "miss")} ${what}.`),
    ...(beaten.length > 2 ? [["another", done.filter((p) => beaten.some(([, own]) => own.includes(p)))]] : beaten)
      .map(([by, own]) => `${verb(own, "is", "are")} beaten or equalled on everything by ${by}.`),
  ];
  return lost.length ? [...lines, `${verb(lost, "has", "have")} no results.`] : lines;
}

// For each element of each statistic with a direction: how far the first is ahead, and whether beyond doubt.
function gaps(view, first, second) {
  return view.statistics.filter((k) => direction(view, k)).flatMap((k) => {
    const [a, b] = [first, second].map((p) => view.estimate(k, p));
    return a && b ? a.map((own, e) => {
      const gap = direction(view, k) * (own[0] - b[e][0]), least = 1e-9 * Math.abs(own[0]) + 1e-12;
      const doubt = Math.max(DOUBT * (Math.hypot(own[1], b[e][1]) || 0), least);
      return { k, e, pair: [own, b[e]], score: gap / doubt, behind: !(gap >= -least) };
    }) : [];
  });
}

function beats(view, first, second) {
  const found = rank(view, first) >= rank(view, second) ? gaps(view, first, second) : [];
  return new Set(found.map((x) => x.k)).size > 1 && !found.some((x) => x.behind) && found.some((x) => x.score > 1);
}

function* leader(view, eligible, done, judged, verb) {
  const total = (k, p) => sum((view.estimate(k, p) ?? [[NaN]]).map(([value]) => value));
  const order = (own) => view.data.statistics[own].yieldRank;
  const k = view.statistics.filter((own) => order(own) !== null).sort((a, b) => order(a) - order(b))
    .find((own) => eligible.every((p) => Number.isFinite(total(own, p))));
  if (k === undefined || !eligible.length || done.length < 2 || view.isWorst) return;
  const { title, units, elements } = view.data.statistics[k], name = (p) => view.data.procedures[p];
  const top = (own) => own.reduce((a, b) => (total(k, b) > total(k, a) ? b : a));
  const shown = (p) => withErrors([[total(k, p), view.pairedError(k, p, null)]])[0] + (units ? ` ${units}` : "");
  const apart = (a, b) => total(k, a) - total(k, b) > Math.max(DOUBT * (view.pairedError(k, a, b) || 0), 1e-9 * Math.abs(total(k, a)));
  const best = top(eligible), others = eligible.filter((p) => p !== best), what = title + (elements.length > 1 ? " in total" : "");
  yield others.length ? `${judged ? "Of these, " : ""}${name(best)} gives most: its ${what} is ${shown(best)}.` : `Its ${what} is ${shown(best)}.`;
  const close = others.filter((p) => !apart(best, p));
  if (close.length) yield `${verb(close, "gives", "give")} as much, within Monte Carlo error: too close to call.`;
  const costs = groupedBy(others.flatMap((p) => gaps(view, p, best).map((x) => ({ ...x, p }))).filter((x) => x.k !== k && x.score > 1), (x) => x.k)
    .map(([, own]) => own.reduce((a, b) => (b.score > a.score ? b : a))).slice(0, MOST_COSTS).map((x) => {
      const own = view.data.statistics[x.k], [theirs, ours] = withErrors(x.pair);
      return `${own.title}${own.elements[x.e] ? ` (${own.elements[x.e]})` : ""} is ${ours}, against ${theirs} under ${name(x.p)}`;
    });
  if (costs.length) yield `What that costs: ${costs.join("; ")}.`;
  const overall = top([best, ...done.filter((p) => rank(view, p) === MISSES)]);
  if (apart(overall, best)) yield `The objectives have a price: ${name(overall)} would give ${shown(overall)}.`;
}
