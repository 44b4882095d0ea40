// The words round the site's map: its card, scale, CRS and north arrow.

// The cautions in the open, and the other warnings and the exclusions folded under their counts.
function nszdNotices(parent, { cautions, warnings, excluded }) {
  if (!cautions.length && !warnings.length && !excluded.length) return;
  const box = nszdElement("div", parent, "nszd-notices");
  const group = (className, title, sentences) => {
    const details = nszdElement("details", box, className);
    nszdElement("summary", details, "", title);
    const list = nszdElement("ul", details);
    for (const sentence of sentences) nszdElement("li", list, "", sentence);
    return details;
  };
  const counted = (list, noun) => `${list.length} ${noun}${list.length === 1 ? "" : "s"}`;
  if (cautions.length) group("nszd-cautions", `Read this total with care: ${counted(cautions, "caution")}`, cautions).open = true;
  if (warnings.length) group("nszd-warnings", counted(warnings, cautions.length ? "other warning" : "warning"), warnings);
  if (excluded.length) group("nszd-excluded", counted(excluded, "exclusion"), excluded);
}

// The headline, which never changes, and under it the choice of view. `show` is called with the view that is chosen,
// and `describe(view)` says which total that view shows.
function nszdCard(map, data, show) {
  const unbroken = (words) => words.replace(/\(.*\)/, (part) => part.replace(/ /g, "\u00a0").replace("/", "/\u2060"));
  const card = nszdPanel(map, "topleft", "nszd-card");
  const head = nszdElement("div", card);
  const fold = nszdElement("button", head, "nszd-fold", "Less");
  fold.onclick = () => {
    fold.textContent = card.classList.toggle("nszd-folded") ? "More" : "Less";
    card.dispatchEvent(new Event("fold"));
  };
  const { headline } = data;
  nszdElement("h1", head, "", data.name);
  nszdElement("div", head, "nszd-lead", headline.lead);
  nszdElement("div", head, "nszd-total", unbroken(headline.total));
  nszdElement("div", head, "nszd-interval", unbroken(headline.interval));
  const middle = nszdElement("div", card, "nszd-middle");
  middle.tabIndex = 0;
  nszdElement("div", middle, "nszd-basis", headline.period);
  nszdElement("div", middle, "nszd-measured", headline.measured);
  nszdElement("div", middle, "nszd-assumed-note", headline.assumed);
  nszdNotices(middle, data);

  const foot = nszdElement("div", card);
  const pickers = nszdElement("div", foot, "nszd-pickers");
  const [sources, periods] = ["Source", "Period"].map((name) => {
    const select = nszdElement("select", nszdElement("label", pickers, "", name));
    select.setAttribute("aria-label", name);
    return select;
  });
  const [shown, how] = ["nszd-shown", "nszd-event"].map((name) => nszdElement("div", foot, name));
  const viewsOf = (source) => data.views.filter((view) => view.source === source);
  sources.append(...[...new Set(data.views.map((view) => view.source))].map((name) => new Option(name, name)));
  sources.parentNode.hidden = sources.length < 2;
  periods.onchange = () => show(viewsOf(sources.value)[periods.selectedIndex]);
  sources.onchange = () => {
    const own = viewsOf(sources.value);
    show(own.find((view) => view.period === periods.value) || own[0]);
  };

  function describe(view) {
    const own = viewsOf(view.source);
    sources.value = view.source;
    periods.replaceChildren(...own.map((other) => new Option(other.period, other.period, false, other === view)));
    periods.parentNode.hidden = data.views.length < 2;
    shown.textContent = view.shown;
    how.textContent = view.how;
  }
  return { card, describe };
}

// The CRS and the scale bar.
function nszdFurniture(map, data) {
  nszdPanel(map, "bottomleft", "nszd-crs").textContent = data.crs;
  L.control.scale({ metric: !data.us, imperial: data.us }).addTo(map);
}

// Web Mercator has true north at the top, and a plant grid its own north.
function nszdNorthArrow(map, label) {
  const box = nszdPanel(map, "topright", "nszd-north");
  box.textContent = label;
  box.insertAdjacentHTML("beforeend", `<svg width="14" height="22" role="img" aria-label="North is up"><path d="M7 0L14 22L7 17L0 22Z" fill="currentColor"/></svg>`);
}
