// Colours the map by density or by a figure of each zone, and runs the menu and the legend for that.

// paintShading returns a layer of opaque colours.
function paintShading(scene, view, { byZones, classes, colours }) {
  const layer = newCanvas(view);
  const paint = (shapes, fill, edge) => {
    Object.assign(layer, { fillStyle: fill, strokeStyle: edge, lineWidth: 0.8 });
    layer.beginPath();
    addShapes(layer, scene, view, shapes);
    layer.fill("evenodd");
    layer.beginPath();
    addShapes(layer, scene, view, shapes, true);
    layer.stroke();
  };
  if (byZones) {
    // A record counts in the first zone that holds it, so that one lies on top.
    for (let i = classes.length - 1; i >= 0; i--) paint(scene.zones[i].rings, colours[classes[i]] ?? "transparent", "#fff");
  } else {
    // An edge of its own colour closes the hairline between two squares.
    classes.forEach((chosen, i) => chosen >= 0 && paint([scene.squares[i]], colours[chosen], colours[chosen]));
  }
  return layer;
}

// zoneAt returns the first zone that holds a pixel, if any does.
function zoneAt(scene, view, [x, y]) {
  const pen = document.createElement("canvas").getContext("2d");
  return scene.zones.find((zone) => {
    pen.beginPath();
    addShapes(pen, scene, view, zone.rings);
    return pen.isPointInPath(x, y, "evenodd");
  });
}

// offerShadings fills the menu and sets shown.shading to the first. After each later choice it calls changed.
function offerShadings(shadings, shown, changed) {
  const menu = byId("shading").querySelector("select");
  const choose = () => {
    const shading = (shown.shading = shadings[menu.selectedIndex]);
    byId("shading-note").textContent = shading?.note ?? "";
    byId("ramp").replaceChildren(...(shading?.colours ?? []).map((fill, i) => {
      const swatch = element("span", element("span", shading.breaks[i] ?? ""));
      swatch.style.background = fill + "d9";
      return swatch;
    }));
  };
  menu.append(...[...shadings.map((shading) => shading.label), "No colours"].map((label) => element("option", label)));
  menu.addEventListener("change", () => {
    choose();
    changed();
  });
  byId("shading").hidden = shadings.length === 0;
  choose();
}
