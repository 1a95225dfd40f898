// Shows the city, or opens the whole vote, that the address names.
(() => {
  function open() {
    const { pane, name } = address();
    if (pane === "city") {
      const cities = [...document.querySelectorAll("#city article")];
      for (const city of cities) city.hidden = city.dataset.name !== name;
      document.getElementById("no-city").hidden = cities.some((city) => !city.hidden);
      refresh();
      nameTab(name);
    }
    for (const section of pane === "cities" ? document.querySelectorAll("#cities details") : []) {
      if (section.dataset.name !== name) continue;
      section.open = true;
      setTimeout(() => section.scrollIntoView());
    }
  }
  addEventListener("hashchange", open);
  addEventListener("load", open);
  open();
})();
