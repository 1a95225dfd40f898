// Shows one pane of the report at a time. The address holds all that is shown, so that links, reloading and Back work.
const REPORT_TITLE = document.title;

// An address is #pane/name?choices.
function address() {
  const [path, choices = ""] = location.hash.slice(1).split("?"), [pane, ...rest] = path.split("/");
  let name = rest.join("/");
  try { name = decodeURIComponent(name); } catch { /* It was not encoded. */ }
  return { pane, name, choices: new URLSearchParams(choices) };
}

// A choice within a pane is no step of the history.
function remember(choices) {
  const query = new URLSearchParams(Object.entries(choices).filter(([, value]) => value)).toString();
  history.replaceState(history.state, "", location.hash.split("?")[0] + (query && `?${query}`));
}

const nameTab = (name) => { document.title = name ? `${name}: ${REPORT_TITLE}` : REPORT_TITLE; };

(() => {
  function show(event) {
    const panes = [...document.querySelectorAll(".pane")];
    const shown = panes.find((pane) => pane.id === address().pane) ?? panes[0];
    for (const pane of panes) pane.hidden = pane !== shown;
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.hash === `#${shown.dataset.under ?? shown.id}` ? "page" : null;
    }
    nameTab("");
    if (event) shown.focus({ preventScroll: true });
    returnToPlace();
    refresh();
  }
  const returnToPlace = () => setTimeout(() => scrollTo(0, history.state?.place ?? 0));
  history.scrollRestoration = "manual";
  addEventListener("click", (event) => event.target.closest("a") && history.replaceState({ place: scrollY }, ""), true);
  addEventListener("hashchange", show);
  addEventListener("load", returnToPlace);
  show();
})();
