// Shows one pane of the report at a time. The address names it, so that links and the Back button work.
(() => {
  function show(event) {
    const wanted = location.hash.slice(1).split("/")[0];
    const panes = [...document.querySelectorAll(".pane")];
    const shown = panes.find((pane) => pane.id === wanted) ?? panes[0];
    for (const pane of panes) pane.hidden = pane !== shown;
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.hash === `#${shown.dataset.under ?? shown.id}` ? "page" : null;
    }
    if (event) shown.focus({ preventScroll: true });
    scrollTo(0, 0);
    refresh();
  }
  addEventListener("hashchange", show);
  addEventListener("load", () => scrollTo(0, 0));
  show();
})();
