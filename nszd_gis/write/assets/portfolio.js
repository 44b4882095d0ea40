function nszdPortfolio(map, data) {
  const placed = data.sites.filter((site) => site.at);
  const largest = Math.max(1e-9, ...placed.map((site) => site.kg));
  const link = (site, parent, words) => {
    const element = nszdElement(site.report ? "a" : "span", parent, "", words);
    if (site.report) element.href = site.report;
  };
  if (data.tiles) nszdTiles(map, data.tiles);

  // With no basemap, lines of latitude and longitude say where the sites are.
  const grid = L.layerGroup().addTo(map);
  function drawGrid() {
    grid.clearLayers();
    const view = map.getBounds();
    const step = [0.001, 0.005, 0.02, 0.1, 0.5, 2, 5, 10, 30].find((size) => 10 * size > view.getEast() - view.getWest()) || 90;
    const draw = (ends, value, letters, direction) => {
      L.polyline(ends, { color: "#c5ccd3", weight: 1, interactive: false }).addTo(grid).bringToBack();
      L.tooltip({ permanent: true, direction, className: "nszd-label", offset: [direction === "left" ? -16 : -8, 0] })
        .setLatLng(ends[0])
        .setContent(`${+Math.abs(value).toFixed(3)}°${letters[+(value < 0)]}`)
        .addTo(grid);
    };
    for (let x = Math.ceil(view.getWest() / step) * step; x < view.getEast(); x += step) {
      draw([[view.getSouth(), x], [view.getNorth(), x]], x, "EW", "top");
    }
    for (let y = Math.ceil(view.getSouth() / step) * step; y < view.getNorth(); y += step) {
      draw([[y, view.getEast()], [y, view.getWest()]], y, "NS", "left");
    }
  }
  if (!data.tiles) map.on("moveend", drawGrid);

  const card = nszdPanel(map, "topleft", "nszd-card nszd-ranking");
  nszdElement("h1", card, "", data.title);
  nszdElement("div", card, "nszd-basis", "NSZD in kg/yr, which each circle's area shows beside its rank. A name opens its report.");
  const table = nszdElement("table", card);
  for (const site of data.sites) {
    const row = nszdElement("tr", table);
    nszdElement("td", row, "", site.rank || "");
    const name = nszdElement("td", row);
    link(site, name, site.name);
    const remark = site.message || (site.at ? "" : "On a plant grid, so not on the map.");
    if (remark) nszdElement("div", name, "nszd-basis", remark);
    if (site.ground) nszdElement("div", name, "nszd-basis", site.ground);
    nszdElement("td", row, "", site.total || "");
    if (!site.at) continue;
    L.geoJSON(site.outline, { interactive: false, style: { color: "#1b2733", weight: 1.5, fill: false } }).addTo(map);
    const radius = Math.max(4, 22 * Math.sqrt(Math.max(site.kg, 0) / largest));
    L.circleMarker(site.at, { radius, color: "#fff", weight: 1, fillColor: data.colour, fillOpacity: 0.7, className: "nszd-site" })
      .bindTooltip(() => nszdElement("span", null, "", site.name))
      .bindPopup(() => {
        const box = nszdPopup(site.name, site.rows);
        if (site.report) link(site, box, "Open the report");
        return box;
      })
      .addTo(map);
    if (site.rank <= 20) L.tooltip({ permanent: true, direction: "right", className: "nszd-label", offset: [radius - 10, 0] }).setLatLng(site.at).setContent(`${site.rank}`).addTo(map);
  }
  L.control.zoom({ position: "topright" }).addTo(map);
  nszdKeepFitted(map, () => {
    if (!placed.length) return;
    const paddingTopLeft = map.getSize().x > 620 ? [card.offsetWidth + 50, 40] : [30, card.offsetHeight + 40];
    map.fitBounds(placed.map((site) => site.at), { paddingTopLeft, paddingBottomRight: [80, 50], maxZoom: 16, animate: false });
  });
}
