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

// Dots and searches would hide the colours, so each theme of the menu has its own few of these layers.
const THEME_LAYERS = [...DOT_KINDS, "discs", "boxes", "tiles", "cells"];

const layerBox = (name) => byId("layers").querySelector(`[name=${name}]`);
const layerLabel = (name) => layerBox(name).parentElement.textContent;

// themesOf puts what the run was asked for first: the zones, and then a comparison.
function themesOf(scene) {
  const coloured = scene.shadings.map((shading) => ({ label: shading.label, shading, layers: [] }));
  const themes = coloured.filter(({ shading }) => shading.byZones);
  if (scene.gained.length || scene.lost.length) {
    themes.push({ label: `${layerLabel("gained")} and ${layerLabel("lost").toLowerCase()}`, layers: ["gained", "lost"] });
  }
  return [...themes, ...coloured.filter(({ shading }) => !shading.byZones), { label: "Where the calls went", layers: THEME_LAYERS }];
}

// offerThemes fills the menu and sets shown to the first theme. After each later choice it calls changed.
function offerThemes(scene, shown, changed) {
  const menu = byId("theme").querySelector("select"), themes = themesOf(scene);
  const choose = () => {
    const { shading, layers } = themes[menu.selectedIndex];
    shown.shading = shading;
    for (const box of THEME_LAYERS.map(layerBox).filter(Boolean)) shown[box.name] = box.checked = layers.includes(box.name);
    byId("shading-note").textContent = shading?.note ?? "";
    byId("dots-note").hidden = Boolean(shading);
    byId("ramp").replaceChildren(...(shading?.colours ?? []).map((fill, i) => {
      const swatch = element("span", element("span", shading.breaks[i] ?? ""));
      swatch.style.background = fill + "d9";
      return swatch;
    }));
  };
  menu.append(...themes.map(({ label }) => element("option", label)));
  menu.addEventListener("change", () => {
    choose();
    changed();
  });
  byId("theme").hidden = themes.length === 1;
  choose();
}
