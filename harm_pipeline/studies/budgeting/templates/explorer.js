// The searchable table of elections. Users' text enters the page only as text nodes.
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("explorer-data").textContent);
  const PAGE = 15;
  const plain = (text) => text.toLowerCase().replaceAll("ł", "l").normalize("NFD").replace(/\p{M}/gu, "");
  const keys = data.rows.map((row) => plain(row.slice(0, 4).join(" ")));
  const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 });
  const span = ([low, high]) => (number(low) === number(high) ? number(low) : `${number(low)} to ${number(high)}`);
  let page = 0, election = null, chart = null, generated = false;

  function make(tag, ...children) {
    const element = document.createElement(tag);
    element.append(...children);
    return element;
  }
  const tableRow = (cells, tag = "td") => make("tr", ...cells.map((cell) => make(tag, cell ?? "")));
  const table = (head, rows) => make("table", tableRow(head, "th"), ...rows.map((row) => tableRow(row)));

  function list() {
    const words = plain(byId("search").value).split(/\s+/);
    const found = keys.flatMap((key, index) => (words.every((word) => key.includes(word)) ? [index] : []));
    page = Math.max(0, Math.min(page, Math.ceil(found.length / PAGE) - 1));
    const shown = found.slice(page * PAGE, (page + 1) * PAGE);
    byId("matches").textContent = found.length
      ? `${page * PAGE + 1} to ${page * PAGE + shown.length} of ${number(found.length)}`
      : "No election matches.";
    byId("election-rows").replaceChildren(...shown.map((index) => {
      const [name, city, year, ballots, projects, voters, , official, nash, exact, caveats, ignoresLimits] = data.rows[index];
      const button = Object.assign(make("button", name), { className: "link name", onclick: () => open(index) });
      const ratios = [official ? span(official) : "–", span(nash) + (ignoresLimits ? " †" : "")];
      const kinds = (caveats ?? []).join(", ").replaceAll("_", " ");
      return tableRow([button, city, year, ballots, projects, number(voters), ...ratios, exact ? "exact" : "bounds", kinds]);
    }));
  }

  function offer(select, choices, preferred) {
    select.replaceChildren(...choices.map((choice) => new Option(choice)));
    select.value = choices.includes(preferred) ? preferred : choices[0];
  }

  async function open(index) {
    const bytes = Uint8Array.from(atob(data.details[index]), (letter) => letter.charCodeAt(0));
    election = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
    generated = data.rows[index][6];
    byId("election-name").textContent = data.rows[index][0];
    byId("election").hidden = false;
    offer(byId("utility"), [...new Set(election.outcomes.map((outcome) => outcome.utility))], byId("utility").value);
    await showCurves();
    byId("election").scrollIntoView({ block: "nearest" });
  }

  const outcomes = () => election.outcomes.filter((outcome) => outcome.utility === byId("utility").value);

  function stepAt(outcome, percent) {
    for (const witness of outcome.witnesses) {
      const step = witness.steps.find(([from, to]) => from <= percent && percent <= to);
      if (step) return [witness.projects, ...step.slice(2)];
    }
  }

  async function showCurves() {
    const colours = data.colours.filter(([rule]) => outcomes().some((outcome) => outcome.rule === rule));
    offer(byId("rule"), colours.map(([rule]) => rule), byId("rule").value || "official");
    const rows = outcomes().flatMap((outcome) => Array.from({ length: 101 }, (_, percent) => {
      const [, ghr, ghr_upper] = stepAt(outcome, percent);
      return { rule: outcome.rule, percent, ghr, ghr_upper };
    }));
    const spec = { ...structuredClone(data.spec), title: undefined, datasets: { rows } };
    for (const layer of spec.layer) {
      layer.encoding.color.scale = { domain: colours.map(([rule]) => rule), range: colours.map(([, colour]) => colour) };
    }
    const bounds = rows.filter((row) => row.ghr < row.ghr_upper).length;
    byId("election-caption").textContent = `${generated ? "Generated data" : "Pabulib"}, 1 election. ` +
      `${bounds} of ${rows.length} values are only bounds${bounds ? " (shaded)" : ""}. Rules that agree share a line.` +
      (election.limits && new Set(outcomes().map(({ constraints }) => constraints)).size > 1
        ? " Only the official outcome is judged under the election's own limits." : "");
    showWitness();
    chart?.finalize();
    chart = await drawChart(byId("election-chart"), spec);
  }

  function notes(outcome) {
    const limits = election.limits ?? [];
    const ignored = "This outcome is judged under the budget alone. The election has limits of its own, which it and its witness may break.";
    return [...(election.caveats ?? []), ...(outcome.constraints === "own" || !limits.length ? limits : [ignored])];
  }

  function complaint(gain, group, losers, fromNothing, epsilon) {
    const effects = [
      fromNothing && `${number(fromNothing)} voters who get nothing that they voted for would get something`,
      group > fromNothing && `${number(group - fromNothing)} voters would do at least ${number(gain)} times as well`,
    ];
    const convention = fromNothing ? ` The ratio counts getting nothing as a utility of ε = ${epsilon}.` : "";
    return `With these changes ${effects.filter(Boolean).join(", ")}, and ${number(losers)} would do worse.${convention}`;
  }

  function showWitness() {
    const percent = Number(byId("percent").value);
    const outcome = outcomes().find(({ rule }) => rule === byId("rule").value);
    const [alternative, ghr, upper, gain, group, losers, fromNothing, epsilon] = stepAt(outcome, percent);
    byId("percent-shown").textContent = `${percent}%`;
    const parts = [make("p", make("strong", `Group harm ratio ${span([ghr, upper])}`), ghr < upper ? " (bounds)." : " (exact).")];
    parts.push(...notes(outcome).map((note) => Object.assign(make("p", note), { className: "notice" })));
    if (outcome.optimal === false) parts.push(make("p", "This outcome is the best that the rule found, and is not proved optimal."));
    if (ghr > 1) {
      const swaps = (verb, has, lacks) => election.projects
        .filter(({ id }) => has.includes(id) && !lacks.includes(id))
        .map(({ id, name, cost, votes }) => [verb, name ? `${id}: ${name}` : id, number(cost), number(votes)]);
      parts.push(
        make("p", complaint(gain, group, losers, fromNothing ?? 0, `${epsilon}${outcome.utility === "cost" ? " of the budget" : ""}`)),
        table(["Change", "Project", "Cost", "Votes"], [...swaps("Fund", alternative, outcome.projects), ...swaps("Drop", outcome.projects, alternative)]),
        ...makeUp(outcome, percent, group),
      );
    } else {
      parts.push(make("p", upper > 1 ? "No harm to a group this large was found." : "No group this large is harmed."));
    }
    byId("witness").replaceChildren(...parts);
  }

  function makeUp(outcome, percent, group) {
    const cells = (outcome.groups ?? []).filter(([at]) => at === percent);
    if (!cells.length) return outcome.groups ? [make("small", "The group's make-up is shown at 0%, 20% and 50%.")] : [];
    const voters = data.rows.find(([name]) => name === byId("election-name").textContent)[5];
    const share = (count, all) => (count === null ? "suppressed" : `${Math.round((100 * count) / all)}%`);
    return [
      table(["Trait", "Label", "Harmed group", "All voters"], cells.map(([, trait, label, harmed, all]) => [trait, label, share(harmed, group), share(all, voters)])),
      make("small", "This describes one witness among possibly many. Cells that could reveal fewer than 10 voters are suppressed."),
    ];
  }

  byId("search").oninput = () => { page = 0; list(); };
  byId("previous").onclick = () => { page -= 1; list(); };
  byId("next").onclick = () => { page += 1; list(); };
  byId("utility").onchange = showCurves;
  byId("rule").onchange = byId("percent").oninput = showWitness;
  list();
})();
