// The charts, drawn by Plotly.

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999933"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star", "pentagon"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const QUADRANTS = [["sound", "#009E73"], ["overfished", "#F0E442"], ["overfishing", "#E69F00"], ["both", "#D55E00"]];
const MOST_BANDS = 4, MOST_SPOKES = 12;

// Plotly reads a little HTML in its text.
const literal = (text) => text.replace(/[&<>]/g, (letter) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[letter]);
const folded = (text, width) => (text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, "g")) ?? []).map(literal).join("<br>");
const colour = (p) => COLOURS[p % COLOURS.length];
const lineOf = (p) => ({ color: colour(p), dash: DASHES[Math.floor(p / COLOURS.length) % DASHES.length] });
const axis = (title, more) => ({ title: { text: folded(title, 44) }, automargin: true, zeroline: false, exponentformat: "none", separatethousands: true, ...more });
const yearAxis = () => axis("year", { separatethousands: false });
const dashed = { type: "line", line: { color: "black", dash: "dash", width: 1 } };
const across = (y) => ({ ...dashed, xref: "paper", x0: 0, x1: 1, y0: y, y1: y });
const upright = (x) => ({ ...dashed, yref: "paper", y0: 0, y1: 1, x0: x, x1: x });

function draw(id, traces, layout, caption) {
  const section = document.getElementById(id), chart = section.querySelector(".chart");
  section.hidden = !traces.length;
  section.querySelector(".key").textContent = caption;
  if (!traces.length) return;
  const keys = traces.filter((trace) => trace.showlegend !== false);
  const perRow = Math.max(1, Math.floor(chart.clientWidth / (50 + 7 * Math.max(...keys.map((trace) => trace.name.length)))));
  const legend = { orientation: "h", y: 1.08, yanchor: "bottom", itemclick: false, itemdoubleclick: false, traceorder: "normal" };
  Plotly.react(chart, traces, {
    margin: { t: 30, r: 15, b: 40, l: 40 }, font: { family: "system-ui, sans-serif" }, hoverlabel: { namelength: -1 },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", showlegend: true, legend, ...layout,
    width: chart.clientWidth, height: (layout.height ?? 380) + 20 * Math.ceil(keys.length / perRow),
  }, { displayModeBar: false });
}

// A menu that keeps its choice for as long as that is on offer.
function pick(id, label, options, usual) {
  const holder = document.querySelector(`#${id} .picker`);
  let menu = [...holder.querySelectorAll("select")].find((own) => own.name === label);
  if (!menu) holder.append(element("label", {}, `${label} `, menu = element("select", { name: label, onchange: refresh }), " "));
  const before = options.indexOf(menu.value), chosen = before < 0 ? Math.max(usual, 0) : before;
  menu.replaceChildren(...options.map((text, index) => new Option(text, text, false, index === chosen)));
  return chosen;
}

function drawTradeOff(view) {
  const rows = measures(view).filter((row) => row.pairs.some(Boolean)), titles = rows.map((row) => row.title);
  if (rows.length < 2) return draw("tradeoff", [], {}, "");
  const first = Math.max(rows.findIndex((row) => row.statistic.isCatch), 0), other = (row) => row.k !== rows[first].k;
  const second = [(row) => other(row) && view.limits[row.k].some((x) => x !== null), (row) => other(row) && row.statistic.isShare, (row) => row !== rows[first]]
    .map((suits) => rows.findIndex(suits)).find((index) => index >= 0);
  const x = rows[pick("tradeoff", "Across", titles, first)], y = rows[pick("tradeoff", "Up", titles, second)];
  const traces = view.procedures.flatMap((p, index) => {
    const [a, b] = [x.pairs[index], y.pairs[index]], name = literal(view.data.procedures[p]);
    if (!a || !b) return [];
    const bar = ([, error]) => ({ array: [DOUBT * error], color: colour(p), thickness: 1, width: 0 });
    const text = [name, `${literal(x.title)}: ${withErrors([a])}`, `${literal(y.title)}: ${withErrors([b])}`].join("<br>");
    const symbol = SYMBOLS[p % SYMBOLS.length] + (view.verdict(p) === MISSES ? "-open" : "");
    return [{ name, x: [a[0]], y: [b[0]], error_x: bar(a), error_y: bar(b), text, hoverinfo: "text", mode: "markers", marker: { color: colour(p), symbol, size: 11 } }];
  });
  const limits = (row) => view.limits[row.k].filter((limit) => limit !== null);
  draw("tradeoff", traces, { xaxis: axis(x.title), yaxis: axis(y.title), shapes: [...limits(x).map(upright), ...limits(y).map(across)] },
    "Bars are two standard errors. Dashed lines are objectives, and a hollow mark is a procedure that misses one.");
}

function drawRadar(view) {
  const spokes = view.statistics.filter((k) => view.sign(k)).map((k) => ({
    k,
    pairs: view.procedures.map((p) => view.estimate(k, p)?.reduce((a, b) => (view.sign(k) * b[0] < view.sign(k) * a[0] ? b : a)) ?? null),
  })).filter(({ pairs }) => pairs.some(Boolean)).slice(0, MOST_SPOKES);
  const titles = spokes.map(({ k }) => view.data.statistics[k].title), round = [...indices(spokes.length), 0];
  const angles = indices(spokes.length).map((index) => 360 * index / spokes.length);
  const traces = spokes.length < 3 || view.procedures.length < 2 ? [] : view.procedures.map((p, index) => ({
    type: "scatterpolar", mode: "lines+markers", name: literal(view.data.procedures[p]), line: lineOf(p), hoverinfo: "text+name",
    theta: round.map((i) => angles[i]),
    r: round.map((i) => (spokes[i].pairs[index] ? merits(spokes[i].pairs, view.sign(spokes[i].k))[index] ?? 1 : null)),
    text: round.map((i) => `${literal(titles[i])}: ${spokes[i].pairs[index] ? withErrors([spokes[i].pairs[index]]) : ""}`),
  }));
  const angularaxis = { tickvals: angles, ticktext: titles.map((title) => folded(title.replaceAll("_", " "), 12)), rotation: 90, direction: "clockwise" };
  const radialaxis = { range: [-0.25, 1.05], showticklabels: false, showline: false, ticks: "", tickvals: [0, 0.5, 1] };
  draw("radar", traces, { polar: { angularaxis, radialaxis }, margin: { t: 50, r: 80, b: 50, l: 80 }, height: 420 },
    "On each spoke the outer ring is the best of the chosen procedures, and the inner ring the worst, however small the gap. " +
    `Where noise could explain it, all are on the outer ring. A statistic with several areas shows its worst. There are at most ${MOST_SPOKES} spokes.`);
}

// One procedure's curves. Percentiles cannot be mixed exactly, so other weights give the mean alone.
function curves(view, places, e) {
  if (view.place !== null) {
    const own = places[view.place];
    return own && { ...own, y: own.median[e], band: [own.low[e], own.high[e]] };
  }
  const parts = view.counted.map((s) => places[s]);
  if (parts.some((own) => own?.times.length !== parts[0]?.times.length || !own)) return null;
  return { ...parts[0], y: parts[0].times.map((_, t) => sum(view.counted.map((s) => view.shares[s] * toNumber(places[s].mean[e][t])))) };
}

function drawSeries(view) {
  const { variables, leftOut } = view.data.series;
  const options = variables.flatMap((own) => own.elements.map((part, e) => ({ own, part, e, title: `${own.name}${part ? `, ${part}` : ""}` })));
  if (!options.length) return draw("series", [], {}, "");
  const { own, part, e } = options[pick("series", "Variable", options.map((x) => x.title), options.findIndex((x) => x.own.name === "ssb"))];
  const lines = [
    { name: "the past", line: { color: "#777777" }, found: curves(view, own.past, e) },
    ...view.procedures.map((p) => ({ name: view.data.procedures[p], line: lineOf(p), found: curves(view, own.bands[p], e) })),
  ].filter(({ found }) => found);
  const units = new Set(lines.map(({ found }) => found.units)), banded = view.procedures.length <= MOST_BANDS;
  const traces = lines.flatMap(({ name, line, found: { times, y, band, units: unit } }) => [
    ...(band && banded ? [{
      x: [...times, ...[...times].reverse()], y: [...band[1], ...[...band[0]].reverse()], name: "", mode: "none",
      fill: "toself", fillcolor: `${line.color}26`, hoverinfo: "skip", showlegend: false,
    }] : []),
    {
      x: times, y, line, name: literal(name + (units.size > 1 ? ` (${unit})` : "")), mode: times.length > 1 ? "lines" : "markers", hoverinfo: "text+name",
      text: y.map((value, t) => `${times[t]}: ${number(toNumber(value))}` + (band ? ` (${band.map((side) => number(toNumber(side[t]))).join(" to ")})` : "")),
    },
  ]);
  const [unit] = units, limits = (own.limits[view.place] ?? []).filter(([where]) => where === part);
  const what = view.place === null ? "The weighted mean. Percentiles are shown for single scenarios, and for the weights of the run."
    : `The median${banded ? " and the 10th to 90th percentiles" : ""} of ${fixed(lines.at(-1)?.found.replicates ?? 0, 0)} stored replicates.`;
  draw("series", traces.length ? traces : [{ name: "not stored for this choice", x: [null], y: [null] }], {
    xaxis: yearAxis(), yaxis: axis(own.description + (units.size === 1 && unit ? ` (${unit})` : ""), { rangemode: "tozero" }),
    shapes: limits.map(([, level]) => across(level)),
  }, [what, view.isWorst && "The scenarios are weighted here.", limits.length && "Dashed lines are the limits of the risks.",
    leftOut.length && `Too large for this page: ${leftOut.join(", ")}.`].filter(Boolean).join(" "));
}

function drawKobe(view) {
  const shown = view.procedures.filter((p) => view.counted.every((s) => view.data.kobe[p][s]));
  const width = Math.min(document.getElementById("explorer").clientWidth, 680);
  const columns = Math.min(shown.length, Math.max(1, Math.floor(width / 220)));
  const rows = Math.ceil(shown.length / columns), layout = { barmode: "stack", bargap: 0, annotations: [], height: 60 + 170 * rows };
  layout.grid = { rows, columns, pattern: "independent", ygap: 0.42 };
  const traces = shown.flatMap((p, index) => {
    const { years } = view.data.kobe[p][view.counted[0]], suffix = index ? index + 1 : "";
    layout[`yaxis${suffix}`] = { range: [0, 1], tickformat: ".0%", fixedrange: true };
    layout[`xaxis${suffix}`] = { fixedrange: true, nticks: 4 };
    layout.annotations.push({ text: folded(view.data.procedures[p], 32), xref: `x${suffix} domain`, yref: `y${suffix} domain`, x: 0.5, y: 1, yanchor: "bottom", showarrow: false });
    return QUADRANTS.map(([name, color], quadrant) => ({
      type: "bar", name, marker: { color }, xaxis: `x${suffix}`, yaxis: `y${suffix}`, showlegend: !index, x: years, hovertemplate: "%{x}: %{y:.1%}",
      y: years.map((_, t) => sum(view.counted.map((s) => view.shares[s] * view.data.kobe[p][s].shares[quadrant][t]))),
    }));
  });
  layout.legend = { orientation: "h", y: 1 + 0.25 / rows, yanchor: "bottom", itemclick: false, itemdoubleclick: false, traceorder: "normal" };
  draw("kobe", traces, layout, "The share of stored replicates in each quadrant of the Kobe plot, with the scenarios weighted. " +
    "Overfished is an SSB below that at MSY, and overfishing is an F above F_MSY.");
}
