// The decision table. Users' names only ever enter the page as text nodes.

const VERDICTS = ["missed", "too close", "met"];

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// One for each element of each chosen statistic, with each chosen procedure's value and error.
function measures(view) {
  return view.statistics.flatMap((k) => view.data.statistics[k].elements.map((part, e) => {
    const statistic = view.data.statistics[k];
    const title = statistic.title + (part ? `, ${part}` : "") + (statistic.units ? ` (${statistic.units})` : "");
    return { k, e, title, statistic, pairs: view.procedures.map((p) => view.estimate(k, p)?.[e] ?? null) };
  }));
}

// From 0 for the worst to 1 for the best, or null if noise could explain the spread.
function merits(pairs, sign) {
  const known = pairs.filter((pair) => pair && Number.isFinite(pair[0])), values = known.map(([value]) => value);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const noise = Math.max(0, ...known.map(([, error]) => error).filter(Number.isFinite));
  const level = !sign || !(high - low > Math.max(DOUBT * noise, 1e-9 * Math.abs(high)));
  return pairs.map((pair) => (level || !known.includes(pair) ? null : (sign > 0 ? pair[0] - low : high - pair[0]) / (high - low)));
}

function measureCells(view, { k, e, title, statistic, pairs }, compact) {
  const texts = withErrors(pairs.filter(Boolean)), shades = merits(pairs, view.sign(k));
  const goal = view.limits[k].flatMap((x, side) => (x === null ? [] : [`${side ? "at most" : "at least"} ${number(x)}`])).join(" and ");
  const notes = [compact || e ? "" : statistic.description, goal && `objective: ${goal}`].filter(Boolean);
  const head = element("th", { title: statistic.description }, element("b", {}, title), ...notes.map((x) => element("small", {}, x)));
  return [head, ...view.procedures.map((p, index) => {
    const pair = pairs[index], cell = element("td", { className: "number" }, pair ? texts.shift() : view.status(p).replace("done", ""));
    if (shades[index] !== null) cell.style.background = `rgb(86 180 233 / ${Math.round(60 * shades[index])}%)`;
    if (pair) {
      const [value, error] = pair;
      Object.assign(cell.dataset, { procedure: view.data.procedures[p], statistic: statistic.name, element: statistic.elements[e], value, error });
    }
    return cell;
  })];
}

function drawTable(view) {
  const rows = measures(view), turned = view.procedures.length > 6 && rows.length < view.procedures.length;
  const verdicts = view.procedures.map((p) => VERDICTS[view.verdict(p)] ?? "");
  let lines = [[element("td"), ...view.procedures.map((p) => element("th", {}, view.data.procedures[p]))]];
  if (verdicts.some(Boolean)) {
    lines.push([element("th", {}, element("b", {}, "Objectives")), ...verdicts.map((x) => element("td", { className: `number ${x}` }, x))]);
  }
  lines.push(...rows.map((row) => measureCells(view, row, turned)));
  if (turned) lines = lines[0].map((_, column) => lines.map((line) => line[column]));
  lines[0].forEach((cell) => Object.assign(cell, { scope: "col", className: "value" }));
  const [head, ...body] = lines.map((cells) => element("tr", {}, ...cells));
  document.getElementById("table").replaceChildren(element("table", {}, element("thead", {}, head), element("tbody", {}, ...body)));
}
