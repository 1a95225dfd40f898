// The list of elections, and the view of one. Users' text comes as text nodes, or in markup that was escaped when written.
(() => {
  const byId = (id) => document.getElementById(id);
  const { rows, rules, spec } = JSON.parse(byId("election-listing").textContent);
  const PAGE = 25, SEARCHED_COLUMNS = 5, ADDRESS = "#election/";
  const plain = (text) => text.toLowerCase().replaceAll("ł", "l").normalize("NFD").replace(/\p{M}/gu, "");
  const nameOf = (row) => row[0][0];
  const keys = new Map(rows.map((row) => [row, plain(row.slice(0, SEARCHED_COLUMNS).map(([text]) => text).join(" "))]));
  const headings = [...byId("election-columns").children], collator = new Intl.Collator("en", { numeric: true });
  let sorted = rows, page = 0, election = null, chart = null;

  function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  // A long name wraps after an underscore, and not within a word.
  const breakable = (name) => name.split(/(?<=_)/).flatMap((part) => [part, make("wbr", {})]);

  function tableRow(row) {
    const link = make("a", { href: ADDRESS + encodeURIComponent(nameOf(row)) }, ...breakable(nameOf(row)));
    const cells = row.slice(1).map(([text], at) => make("td", { className: headings[at + 1].className }, text));
    return make("tr", {}, make("th", { scope: "row", className: "name" }, link), ...cells);
  }

  function list() {
    const words = plain(byId("search").value).split(/\s+/);
    const found = sorted.filter((row) => words.every((word) => keys.get(row).includes(word)));
    page = Math.max(0, Math.min(page, Math.ceil(found.length / PAGE) - 1));
    const shown = found.slice(page * PAGE, (page + 1) * PAGE);
    byId("matches").textContent = found.length
      ? `${page * PAGE + 1} to ${page * PAGE + shown.length} of ${found.length.toLocaleString("en")}`
      : "No election matches.";
    byId("election-rows").replaceChildren(...shown.map(tableRow));
  }

  // Numbers go from the largest at first, and what is missing always comes last.
  function sortBy(column) {
    const heading = headings[column], first = heading.className ? "descending" : "ascending";
    const order = heading.ariaSort ? { ascending: "descending", descending: "ascending" }[heading.ariaSort] : first;
    for (const other of headings) other.ariaSort = other === heading ? order : null;
    sorted = [...rows].sort((one, other) => {
      const a = one[column][1], b = other[column][1];
      if (a === null || b === null) return (a === null) - (b === null);
      return (order === "ascending" ? 1 : -1) * (typeof a === "number" ? a - b : collator.compare(a, b));
    });
    page = 0;
    list();
  }

  function unpacked(index) {
    const bytes = Uint8Array.from(atob(byId("election-views").textContent.split(" ")[index]), (letter) => letter.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  }

  function nameInAddress() {
    const name = location.hash.slice(ADDRESS.length);
    try { return decodeURIComponent(name); } catch { return name; }
  }

  async function open() {
    if (!`${location.hash}/`.startsWith(ADDRESS)) return;
    const name = nameInAddress(), index = rows.findIndex((row) => nameOf(row) === name);
    byId("election-name").textContent = name;
    byId("election-size").textContent = index < 0 ? "This report has no election of that name." : "";
    byId("election-view").hidden = true;
    if (index < 0) return;
    const found = await unpacked(index);
    if (name !== nameInAddress()) return;
    election = found;
    byId("election-size").textContent = election.size;
    for (const option of byId("utility").options) option.hidden = option.disabled = !(option.value in election.utilities);
    byId("utility").value = Object.keys(election.utilities)[0];
    byId("rule").replaceChildren();
    byId("election-view").hidden = false;
    await showUtility();
  }

  const current = () => election.utilities[byId("utility").value];

  async function showUtility() {
    const { outcomes } = current(), offered = outcomes.flatMap((outcome) => outcome.rules), before = byId("rule").value;
    byId("rule").replaceChildren(...offered.map((rule) => new Option(rules[rule].title, rule)));
    byId("rule").value = offered.includes(before) ? before : offered[0];
    await showOutcome();
  }

  // The chosen outcome's curve, beside those of the first rule of each other outcome.
  async function showCurves(chosen) {
    const lines = current().outcomes.map(({ rules: own, steps }) => [own.includes(chosen) ? chosen : own[0], steps]);
    const points = lines.flatMap(([rule, steps]) => Array.from({ length: 101 }, (_, percent) => {
      const [, ghr, ghr_upper] = steps.find(([last]) => percent <= last);
      return { rule, rule_title: rules[rule].title, percent, ghr, ghr_upper };
    }));
    const drawn = { ...structuredClone(spec), datasets: { rows: points } };
    const scale = { domain: lines.map(([rule]) => rules[rule].title), range: lines.map(([rule]) => rules[rule].colour) };
    for (const layer of drawn.layer) layer.encoding.color.scale = scale;
    chart?.finalize();
    byId("election-curve").hidden = points.every((point) => point.ghr_upper === 1);
    chart = byId("election-curve").hidden ? null : await drawChart(byId("election-chart"), drawn);
  }

  async function showOutcome() {
    const chosen = byId("rule").value, outcome = current().outcomes.find(({ rules: own }) => own.includes(chosen));
    byId("election-opening").innerHTML = outcome.opening;
    byId("election-tables").innerHTML = outcome.tables + current().comparison;
    await showCurves(chosen);
    refresh();
  }

  headings.forEach((heading, column) => { heading.firstChild.onclick = () => sortBy(column); });
  byId("search").oninput = () => { page = 0; list(); };
  byId("previous").onclick = () => { page -= 1; list(); };
  byId("next").onclick = () => { page += 1; list(); };
  byId("utility").onchange = showUtility;
  byId("rule").onchange = showOutcome;
  addEventListener("hashchange", open);
  list();
  open();
})();
