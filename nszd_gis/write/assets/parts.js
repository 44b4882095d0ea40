// Pieces that the maps share. Users' text goes into the page only through textContent.
function nszdElement(tag, parent, className, text) {
  const element = L.DomUtil.create(tag, className || "", parent);
  if (text !== undefined) element.textContent = text;
  return element;
}

function nszdPopup(title, rows) {
  const box = nszdElement("div", null, "nszd-popup");
  nszdElement("strong", box, "", title);
  const table = nszdElement("table", box);
  for (const [name, value] of rows) {
    const row = nszdElement("tr", table);
    nszdElement("th", row, "", name);
    nszdElement("td", row, "", value);
  }
  return box;
}

function nszdPanel(map, position, className, tag) {
  const box = nszdElement(tag || "div", null, "nszd-panel " + className);
  const control = L.control({ position });
  control.onAdd = () => box;
  control.addTo(map);
  L.DomEvent.disableClickPropagation(box);
  L.DomEvent.disableScrollPropagation(box);
  return box;
}

function nszdTiles(map, tiles) {
  L.control.attribution({ prefix: false, position: "bottomleft" }).addTo(map);
  return L.tileLayer(tiles.url, { attribution: tiles.credit, maxNativeZoom: 19, maxZoom: 24 }).addTo(map);
}

// Fits the view now, and again whenever the frame changes size before the reader has moved it.
function nszdKeepFitted(map, fit) {
  let touched = false;
  for (const name of ["pointerdown", "wheel", "keydown"]) {
    map.getContainer().addEventListener(name, () => (touched = true), { passive: true, capture: true });
  }
  // Inside a report the wheel scrolls the page, until the reader clicks on the map.
  if (window.self !== window.top) {
    map.scrollWheelZoom.disable();
    map.getContainer().addEventListener("pointerdown", () => map.scrollWheelZoom.enable(), { capture: true });
  }
  let size = map.getSize();
  new ResizeObserver(() => {
    map.invalidateSize({ animate: false });
    if (!touched && !map.getSize().equals(size)) fit();
    size = map.getSize();
  }).observe(map.getContainer());
  fit();
}

// folium.Popup builds its content with jQuery, which this page does without.
window.$ = window.$ || ((html) => [document.createRange().createContextualFragment(html.trim()).firstChild]);
