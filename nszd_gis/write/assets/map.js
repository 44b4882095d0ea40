// Defines the fills "url(#nszd-hatch)" and "url(#nszd-dots)": dark marks edged with white, which show on every colour of the scale.
function nszdDefineHatch(map, ink) {
  const stripe = (colour, width) => `<path d="M4.5 0V9" stroke="${colour}" stroke-width="${width}"/>`;
  const pattern = `<pattern id="nszd-hatch" width="9" height="9" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">`;
  const dots = `<pattern id="nszd-dots" width="7" height="7" patternUnits="userSpaceOnUse"><circle cx="3.5" cy="3.5" r="1.2" fill="${ink}" stroke="#ffffffa0" stroke-width="0.6"/></pattern>`;
  const svg = `<svg width="0" height="0" style="position: absolute">${pattern}${stripe("#ffffffa0", 2.6)}${stripe(ink, 0.8)}</pattern>${dots}</svg>`;
  map.getContainer().insertAdjacentHTML("beforeend", svg);
}

// Hides each label that would cover a location or an earlier label. It comes back when the reader zooms in.
function nszdThinLabels(map) {
  const all = (selector) => [...map.getContainer().querySelectorAll(selector)];
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const taken = all(".nszd-location").map((dot) => dot.getBoundingClientRect());
  const labels = all(".nszd-label").map((label) => [label, label.getBoundingClientRect()]);
  for (const [label, box] of labels) {
    const crowded = taken.some((other) => overlap(box, other));
    label.classList.toggle("nszd-crowded", crowded);
    if (!crowded) taken.push(box);
  }
}

function nszdMap(map, data) {
  const { ink, series } = data.colours;
  const narrow = () => map.getSize().x <= 620;
  ["aerial", "surface", "areas", "hatch", "outlines", "places"].forEach((name, i) => (map.createPane(name).style.zIndex = 300 + 32 * i));
  const shape = (geometry, pane, style) =>
    L.geoJSON(geometry, { pane, interactive: pane === "areas", style: { smoothFactor: 0, fillOpacity: 1, ...style } });
  const text = (words) => nszdElement("span", null, "", words);

  const names = ["Rate surface", "Contour bands", "Thiessen cells", "Standard error", "Ground cover", "Extrapolated ground", "Assumed credit", "Footprint", "Locations", "Labels"];
  const layers = Object.fromEntries(names.map((name) => [name, L.layerGroup()]));
  data.covers.forEach((cover, i) => {
    const color = series[i % series.length];
    shape(cover.shape, "areas", { color, weight: 1.5, fillOpacity: 0.18 })
      .bindTooltip(text(cover.name), { sticky: true })
      .addTo(layers["Ground cover"]);
  });

  map.getContainer().classList.add("nszd-site");
  const { card, describe } = nszdCard(map, data, show);
  nszdDefineHatch(map, ink);
  nszdFurniture(map, data);
  const legend = nszdPanel(map, "bottomright", "nszd-legend", "details");
  legend.open = !narrow() || map.getSize().y >= 700;
  let view = data.views[data.first];
  const anyCarried = () => view.locations.some((place) => place.carried);

  function drawLegend() {
    legend.replaceChildren();
    nszdElement("summary", legend, "", view.legendTitle);
    const entry = (list, colour, label, kind) => {
      const row = nszdElement("div", list);
      nszdElement("i", row, kind).style.background = colour;
      nszdElement("span", row, "", label);
    };
    const scale = ({ colours, labels }) => {
      const list = nszdElement("div", legend, "nszd-keys");
      for (let i = colours.length - 1; i >= 0; i--) entry(list, colours[i], labels[i]);
      return list;
    };
    const list = scale(data.legend);
    const ground = data.grounds[view.ground];
    if (ground.zero) entry(list, data.colours.zero, "not credited");
    if (ground.elsewhere) entry(list, data.colours.elsewhere, data.words.elsewhere);
    if (view.borders) entry(list, "", data.words.border, "nszd-border");
    if (view.assumed) entry(list, "", data.words.assumed, "nszd-dotted");
    if (view.extrapolated) entry(list, "", "extrapolated", "nszd-hatched");
    entry(list, anyCarried() ? ink : "#fff", "site location", "nszd-dot");
    if (anyCarried()) entry(list, "", "carried, not measured", "nszd-dot");
    if (view.locations.some((place) => place.class === null)) entry(list, data.colours.background, "background", "nszd-dot");
    const ofEvents = ["Contour bands", "Thiessen cells", "Standard error"].filter((name) => map.hasLayer(layers[name]));
    if (view.year && ofEvents.length) nszdElement("div", legend, "nszd-hint", `${ofEvents.join(", ")}: choose an event under Period.`);
    if (map.hasLayer(layers["Standard error"]) && view.error) {
      nszdElement("b", legend, "", data.errorLegend.title);
      scale(data.errorLegend);
    }
    if (map.hasLayer(layers["Ground cover"])) {
      nszdElement("b", legend, "", "Ground cover");
      const covers = nszdElement("div", legend, "nszd-keys");
      data.covers.forEach((cover, i) => entry(covers, series[i % series.length] + "55", cover.name));
    }
  }

  function drawGround({ bodies, others, zero, elsewhere }) {
    if (zero) shape(zero, "outlines", { stroke: false, fillColor: data.colours.zero }).addTo(layers.Footprint);
    if (elsewhere) shape(elsewhere, "outlines", { stroke: false, fillColor: data.colours.elsewhere }).addTo(layers.Footprint);
    for (const other of others) shape(other, "outlines", { color: ink, weight: 1, fill: false }).addTo(layers.Footprint);
    for (const body of bodies) shape(body.shape, "outlines", { color: ink, weight: 2, fill: false }).addTo(layers.Footprint);
    for (const body of bodies.filter((body) => body.top)) {
      L.tooltip({ permanent: true, direction: "top", offset: [0, 4], className: "nszd-body", pane: "outlines" })
        .setLatLng(body.top)
        .setContent(text(body.name))
        .addTo(layers.Footprint);
    }
  }

  function drawLayers() {
    for (const name of names.filter((name) => name !== "Ground cover")) layers[name].clearLayers();
    drawGround(data.grounds[view.ground]);
    const opacity = data.aerial || data.tiles ? 0.75 : 1;
    const picture = (url, zIndex, className) => L.imageOverlay(url, data.corners, { pane: "surface", opacity, zIndex, className });
    picture(view.surface, 1, "nszd-surface").addTo(layers["Rate surface"]);
    if (view.error) picture(view.error, 2, "nszd-error").addTo(layers["Standard error"]);
    if (view.extrapolated) {
      const hatched = { color: ink, weight: 1, dashArray: "4 3", fillColor: "url(#nszd-hatch)", className: "nszd-extrapolated" };
      shape(view.extrapolated, "hatch", hatched).addTo(layers["Extrapolated ground"]);
    }
    if (view.assumed) {
      const dotted = { color: ink, weight: 1, dashArray: "1 3", fillColor: "url(#nszd-dots)", className: "nszd-assumed" };
      shape(view.assumed, "hatch", dotted).addTo(layers["Assumed credit"]);
    }
    if (view.borders) shape(view.borders, "outlines", { color: ink, weight: 1.5, dashArray: "6 4" }).addTo(layers.Footprint);
    const filled = (number) => ({ color: "#fff", weight: 1, fillColor: data.legend.colours[number], fillOpacity: opacity });
    for (const band of view.bands.filter((band) => band.shape)) {
      shape(band.shape, "areas", { ...filled(band.class), className: "nszd-band" })
        .bindPopup(() => nszdPopup("Contour band " + data.legend.labels[band.class], band.rows))
        .addTo(layers["Contour bands"]);
    }
    view.cellKeys.forEach(([row, number, credit], i) => {
      const place = view.locations[row];
      const note = credit < 1 ? [["Credit here", `${+(100 * credit).toFixed(1)}%, assumed, and already in the weight`]] : [];
      shape(data.cells[view.cells][i], "areas", { ...filled(number), className: "nszd-cell" })
        .bindPopup(() => nszdPopup(place.id, [...place.rows, ...note]))
        .addTo(layers["Thiessen cells"]);
    });
    const radius = view.locations.length > 300 ? 2.5 : view.locations.length > 100 || map.getSize().x < 1000 ? 4 : 5.5;
    // A dot in the colour of the ground around it looks hollow, so beside carried locations the measured ones are dark.
    const dark = anyCarried();
    for (const place of view.locations) {
      const siteColour = dark ? ink : data.legend.colours[place.class];
      const fillColor = place.class === null ? data.colours.background : siteColour;
      const color = place.class >= data.legend.colours.length - 2 && place.class > 3 ? "#fff" : ink;
      const solid = { pane: "places", radius, color, weight: radius / 4, fillColor, fillOpacity: 1, className: "nszd-location" };
      const hollow = { ...solid, fillOpacity: 0, className: "nszd-location nszd-carried" };
      L.circleMarker(place.at, place.carried ? hollow : solid)
        .bindPopup(() => nszdPopup(place.id, place.rows))
        .bindTooltip(() => text(place.id))
        .addTo(layers.Locations);
      L.tooltip({ permanent: true, direction: "right", className: "nszd-label", pane: "places" })
        .setLatLng(place.at)
        .setContent(text(place.id))
        .addTo(layers.Labels);
    }
  }

  function show(next) {
    view = next;
    describe(view);
    map.closePopup();
    drawLegend();
    drawLayers();
    nszdThinLabels(map);
  }

  const shown = ["Rate surface", "Extrapolated ground", "Assumed credit", "Footprint", "Locations"];
  if (view.locations.length <= 25) shown.push("Labels");
  const offered = { ...layers };
  if (!data.covers.length) delete offered["Ground cover"];
  if (!data.views.some((other) => other.extrapolated)) delete offered["Extrapolated ground"];
  if (!data.views.some((other) => other.assumed)) delete offered["Assumed credit"];
  if (!data.views.some((other) => other.error)) delete offered["Standard error"];
  if (!data.views.some((other) => other.bands.length)) delete offered["Contour bands"];
  if (data.plan) offered["Site plan"] = shape(data.plan, "outlines", { color: "#555", weight: 0.8, fill: false, className: "nszd-plan" }).addTo(map);
  if (data.aerial) offered["Aerial photo"] = L.imageOverlay(data.aerial.url, data.aerial.corners, { pane: "aerial", className: "nszd-aerial" }).addTo(map);
  if (data.tiles) offered["Online basemap"] = nszdTiles(map, data.tiles);
  L.control.layers(null, offered, { collapsed: map.getSize().x < 900 || map.getSize().y < 780 }).addTo(map);
  L.control.zoom({ position: "topright" }).addTo(map);
  nszdNorthArrow(map, data.north);
  show(view);
  // The room that the card takes: the top of a narrow map, and the left of any other.
  const besideCard = () => (narrow() ? [10, card.offsetHeight + 20] : [card.offsetWidth + 20, 10]);
  const fit = () => {
    const below = narrow() ? [10, legend.offsetHeight + 55] : [10, 50];
    const roomy = map.getSize().x - card.offsetWidth - legend.offsetWidth >= 330;
    const paddingBottomRight = roomy && !narrow() ? [legend.offsetWidth + 10, 50] : below;
    map.fitBounds(data.extent, { paddingTopLeft: besideCard(), paddingBottomRight, animate: false });
  };
  nszdKeepFitted(map, fit);
  card.addEventListener("fold", fit);
  // A popup would lie under the panels, so the map moves it clear of them, and on a narrow map they make way.
  map.on("popupopen", ({ popup }) => {
    map.getContainer().classList.add("nszd-reading");
    popup.options.autoPanPaddingTopLeft = narrow() ? [5, 5] : besideCard();
    popup.options.autoPanPaddingBottomRight = map.getSize().x >= 900 ? [legend.offsetWidth + 20, 10] : [5, 5];
    Object.assign(popup.options, { maxWidth: Math.min(380, map.getSize().x - 60), maxHeight: map.getSize().y - 90 });
    popup.update();
  });
  map.on("popupclose", () => map.getContainer().classList.remove("nszd-reading"));
  for (const name of shown) layers[name].addTo(map);
  map.on("overlayadd overlayremove", drawLegend);
  map.on("moveend overlayadd", () => nszdThinLabels(map));
  nszdThinLabels(map);
}
