// Unpack the data and the charting library, and redraw after each choice.

let controls = null;

function unpacked(id) {
  const packed = new Blob([bytesOf(document.getElementById(id).textContent)]);
  return new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function refresh() {
  const choices = controls.read(), isValid = typeof choices !== "string";
  const view = isValid ? new View(controls.data, choices) : null;
  const changes = isValid ? controls.describe(view) : choices;
  document.getElementById("answer").replaceChildren(...(isValid ? answer(view) : [choices]).map((line) => element("p", {}, line)));
  document.getElementById("changes").textContent = changes;
  for (const part of document.querySelectorAll("#table, #explorer section")) part.hidden = !isValid;
  if (isValid) for (const drawPart of [drawTable, drawTradeOff, drawRadar, drawSeries, drawKobe]) drawPart(view);
}

Promise.all(["packed-data", "packed-charts"].map(unpacked)).then(([data, library]) => {
  document.head.append(element("script", { textContent: library }));
  controls = new Controls(JSON.parse(data));
  document.getElementById("choices").open = innerWidth > 700;
  document.body.classList.add("live");
  try {
    refresh();
  } catch (error) {
    document.body.classList.remove("live"); // the tables that need no script come back
    throw error;
  }
  let width = innerWidth;
  addEventListener("resize", () => width === (width = innerWidth) || refresh());
});
