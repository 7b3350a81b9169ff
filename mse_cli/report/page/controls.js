// What a reader can choose.

class Controls {
  constructor(data) {
    this.data = data;
    const ticks = (names) => names.map(() => element("input", { type: "checkbox", defaultChecked: true }));
    const field = (value, label, more) => element("input", { type: "number", step: "any", defaultValue: value ?? "", ariaLabel: label, ...more });
    const line = (tick, name, ...fields) => element("div", {}, element("label", {}, tick, " ", name), ...fields);
    const all = (own, checked, text) => element("button", { type: "button", onclick: () => { own.forEach((x) => { x.checked = checked; }); refresh(); } }, text);
    const box = (title, own, ...lines) => element("fieldset", {}, element("legend", {}, `${title} `, ...(own.length > 5 ? [all(own, true, "all"), " ", all(own, false, "none")] : [])), ...lines);
    const { procedures, scenarios, statistics } = data;
    [this.procedures, this.scenarios, this.statistics] = [procedures, scenarios, statistics].map(ticks);
    this.weights = scenarios.map((x) => field(x.weight, `weight of ${x.name}`, { min: 0, required: true }));
    this.limits = statistics.map((x) => ["min", "max"].map((side) =>
      field(x[side], `${side} of ${x.title}`, { placeholder: side, ...(x.isShare && { min: 0, max: 1 }) })));
    this.show = element("select", { ariaLabel: "show" }, new Option("all, weighted", WEIGHTED), new Option("the worst of them", WORST_CASE),
      ...scenarios.map((x, index) => new Option(`only ${x.name}`, index)));
    this.lock = element("p", { className: "key" });
    this.form = element("form", { oninput: refresh, onchange: refresh, onsubmit: () => false, style: "display: contents" },
      box("Procedures", this.procedures, ...procedures.map((name, p) => line(this.procedures[p], name))),
      ...(scenarios.length > 1 ? [box("Scenarios and weights", [], element("div", {}, "Show", this.show),
        ...scenarios.map((x, s) => line(this.scenarios[s], x.name, this.weights[s])), this.lock)] : []),
      box("Statistics and objectives", this.statistics, ...statistics.map((x, k) => line(this.statistics[k], x.title, ...this.limits[k]))));
    document.getElementById("controls").append(this.form);
    document.getElementById("choices").append(element("button", { onclick: () => { this.form.reset(); refresh(); } }, "Back to the run as it was made"));
  }

  // The choices, or what is wrong with them.
  read() {
    const ticked = (own) => indices(own.length).filter((index) => own[index].checked);
    const statistics = ticked(this.statistics);
    this.lockWeights(statistics.map((k) => this.data.statistics[k]).filter((x) => !x.covariance && !x.beyond));
    const choices = {
      statistics, procedures: ticked(this.procedures), scenarios: ticked(this.scenarios),
      weights: this.weights.map((x) => x.valueAsNumber),
      limits: this.limits.map((pair) => pair.map((x) => (x.value === "" ? null : x.valueAsNumber))),
      show: Number.isNaN(Number(this.show.value)) ? this.show.value : Number(this.show.value),
    };
    const wrong = this.form.querySelector("input:invalid"), crossed = choices.limits.findIndex(([low, high]) => (low ?? -Infinity) > (high ?? Infinity));
    if (wrong) return `The ${wrong.ariaLabel} must be a number${wrong.max ? " from 0 to 1" : wrong.min ? " of 0 or more" : ""}.`;
    if (crossed >= 0) return `The min of ${this.data.statistics[crossed].title} is above its max.`;
    if (!choices.procedures.length || !statistics.length) return "Choose at least one procedure and one statistic.";
    if (typeof choices.show !== "number" && !choices.scenarios.some((s) => choices.weights[s] > 0)) return "Choose a scenario with a weight above 0.";
    return choices;
  }

  lockWeights(inexact) {
    for (const input of [...this.weights, ...this.scenarios]) {
      input.disabled = inexact.length > 0;
      if (input.disabled) Object.assign(input, { value: input.defaultValue, checked: true });
    }
    this.lock.textContent = inexact.length ? `To change the weights, untick ${listed(inexact.map((x) => x.title))}, which this page cannot weigh again exactly.` : "";
  }

  // In words, so that a printed page says what it shows.
  describe(view) {
    const { scenarios } = this.data, changed = this.limits.flat().some((x) => x.value !== x.defaultValue);
    const parts = view.members.map((s) => scenarios[s].name + (view.isWorst || view.members.length < 2 ? "" : ` ${number(Math.round(1000 * view.shares[s]) / 10)}%`));
    const ignored = indices(this.limits.length).filter((k) => !view.statistics.includes(k) && view.limits[k].some((x) => x !== null));
    return [
      scenarios.length > 1 && `${view.isWorst ? "The worst of" : parts.length > 1 ? "Scenarios:" : "Scenario"} ${parts.join(", ")}.`,
      changed && "The objectives differ from those of the run.",
      ignored.length && `The objective for ${listed(ignored.map((k) => this.data.statistics[k].title))} is left out.`,
    ].filter(Boolean).join(" ");
  }
}
