// Paints a scene. A view has the plane's point at its centre (x, y), pixels to a unit (scale), width and height.

const DOT_KINDS = ["records", "gained", "lost"];
const pageStyle = getComputedStyle(document.body);
const colour = (name) => pageStyle.getPropertyValue("--" + name).trim();

function newCanvas(view) {
  const canvas = document.createElement("canvas");
  canvas.width = Math.max(1, Math.round(view.width * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(view.height * devicePixelRatio));
  const pen = canvas.getContext("2d");
  pen.scale(canvas.width / view.width, canvas.height / view.height);
  pen.lineJoin = "round";
  return pen;
}

// eachCopy calls visit with the pixel at which the plane's origin lies, for each copy of a shape that is in view.
function eachCopy(scene, view, shape, visit) {
  const halfWidth = (view.width / 2 + 4) / view.scale, halfHeight = (view.height / 2 + 4) / view.scale;
  if (shape.top > view.y + halfHeight || shape.bottom < view.y - halfHeight) return;
  let first = Math.ceil((view.x - halfWidth - shape.right) / 360), last = Math.floor((view.x + halfWidth - shape.left) / 360);
  if (!scene.projection.wraps) [first, last] = [Math.max(first, 0), Math.min(last, 0)];
  for (let turn = first; turn <= last; turn++) {
    visit(view.width / 2 + (360 * turn - view.x) * view.scale, view.height / 2 - view.y * view.scale);
  }
}

// eachDot calls visit with the pixel of each dot in view.
function eachDot(scene, view, dots, visit) {
  const everywhere = { left: -180, right: 180, top: -Infinity, bottom: Infinity };
  eachCopy(scene, view, everywhere, (originX, originY) => {
    for (const dot of dots) {
      const x = originX + dot.x * view.scale, y = originY + dot.y * view.scale;
      if (x > -5 && y > -5 && x < view.width + 5 && y < view.height + 5) visit(dot, x, y);
    }
  });
}

// addShapes adds shapes to the pen's path. Pixels are worked out here, because a canvas transform is too coarse at street scale.
function addShapes(pen, scene, view, shapes, skipCuts) {
  for (const shape of shapes) {
    eachCopy(scene, view, shape, (originX, originY) => {
      if (shape.radius) {
        const x = originX + shape.x * view.scale, y = originY + shape.y * view.scale, radius = shape.radius * view.scale;
        pen.moveTo(x + radius, y);
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        return;
      }
      for (let i = 0; i < shape.xy.length; i += 2) {
        const x = originX + shape.xy[i] * view.scale, y = originY + shape.xy[i + 1] * view.scale;
        if (i === 0 || (skipCuts && shape.cuts.has(i))) pen.moveTo(x, y);
        else pen.lineTo(x, y);
      }
    });
  }
}

function paintScene(scene, view, shown) {
  const pen = newCanvas(view);
  const path = (on, shapes, skipCuts) => {
    on.beginPath();
    addShapes(on, scene, view, shapes, skipCuts);
  };
  const stroke = (shapes, name, width, skipCuts) => {
    path(pen, shapes, skipCuts);
    Object.assign(pen, { strokeStyle: colour(name), lineWidth: width });
    pen.stroke();
  };
  const paintBase = (layers) => {
    pen.fillStyle = colour("sea");
    pen.fillRect(0, 0, view.width, view.height);
    path(pen, layers.land);
    pen.fillStyle = colour("land");
    pen.fill("evenodd");
    stroke(layers.land, "coast", 0.7, true);
    stroke(layers.states, "border", 0.5);
    stroke(layers.countries, "border", 1);
  };
  // layOn adds what a layer has inside the region.
  const layOn = (layer, opacity) => {
    layer.globalCompositeOperation = "destination-in";
    path(layer, scene.outline);
    layer.rect(-9, -9, 1, 1); // an empty path would erase nothing
    layer.fill();
    pen.globalAlpha = opacity;
    pen.drawImage(layer.canvas, 0, 0, view.width, view.height);
    pen.globalAlpha = 1;
  };
  // tint paints shapes apart and then lays them on as one, so that overlaps are no darker.
  const tint = (shapes, name, fillOpacity, edgeOpacity) => {
    if (!shapes.length) return;
    for (const [method, opacity] of [["fill", fillOpacity], ["stroke", edgeOpacity]].filter(([, opacity]) => opacity)) {
      const layer = newCanvas(view);
      Object.assign(layer, { fillStyle: colour(name), strokeStyle: colour(name), lineWidth: 0.7 });
      for (const shape of shapes) {
        path(layer, [shape], method === "stroke");
        layer[method]();
      }
      layOn(layer, opacity);
    }
  };

  paintBase(scene.far);
  pen.save();
  path(pen, [scene.window]);
  pen.clip();
  paintBase(scene.near);
  pen.restore();

  if (shown.shading) {
    layOn(paintShading(scene, view, shown.shading), 0.85);
    stroke(scene.near.land, "soft", 0.4, true);
  }
  if (shown.uncovered) tint(scene.uncovered, "uncovered", 0.35, 0);
  if (shown.discs) tint(scene.discs, "discs", 0.15, 0.35);
  if (shown.boxes) tint(scene.boxes, "discs", 0.15, 0.35);
  if (shown.tiles) tint(scene.tiles, "tiles", 0.07, 0.6);
  if (shown.cells) tint(scene.cells, "cells", 0.07, 0.7);
  if (shown.outline) stroke(scene.outline, "outline", 1.2, true);
  paintDots(pen, scene, view, DOT_KINDS.filter((kind) => shown[kind]));
  if (shown.towns) paintTowns(pen, scene, view);
  return pen.canvas;
}

// paintDots makes the dots smaller as more are in view, and paints each pixel once for each kind. Lost ones are square, to differ by more than colour.
function paintDots(pen, scene, view, kinds) {
  const pixels = [], width = Math.ceil(view.width) + 12;
  for (const kind of kinds) {
    const taken = new Uint8Array(width * (Math.ceil(view.height) + 12));
    eachDot(scene, view, scene[kind], (dot, x, y) => {
      const pixel = Math.floor(y + 5) * width + Math.floor(x + 5);
      // Gained and lost dots lie over the others in a mixed order, or the kind painted last would seem the commoner.
      if (!taken[pixel]) pixels.push({ x, y, kind, depth: kind === "records" ? -1 : (dot.index * Math.SQRT2) % 1 });
      taken[pixel] = 1;
    });
  }
  const radius = Math.max(0.8, Math.min(0.09 * Math.sqrt((view.width * view.height) / pixels.length), 3.5));
  const fills = Object.fromEntries(kinds.map((kind) => [kind, colour(kind)]));
  pen.globalAlpha = 0.8;
  for (const { x, y, kind } of pixels.sort((a, b) => a.depth - b.depth)) {
    pen.fillStyle = fills[kind];
    pen.beginPath();
    if (kind === "lost") pen.rect(x - 0.9 * radius, y - 0.9 * radius, 1.8 * radius, 1.8 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  }
  pen.globalAlpha = 1;
}

// paintTowns names the largest towns in view that have room.
function paintTowns(pen, scene, view) {
  const inView = [], placed = [];
  eachDot(scene, view, scene.towns, (town, x, y) => inView.push({ ...town, x, y }));
  Object.assign(pen, { font: "500 11px " + pageStyle.fontFamily, textAlign: "center", lineWidth: 3, strokeStyle: "#ffffffd0", fillStyle: colour("ink") });
  for (const town of inView.sort((a, b) => a.index - b.index)) {
    if (placed.length > (view.width * view.height) / 26000) break;
    const half = pen.measureText(town.name).width / 2;
    const fits = town.x > half + 4 && town.x < view.width - half - (town.y < 140 ? 50 : 4) && town.y > 20 && town.y < view.height - 30;
    if (!fits || placed.some((other) => Math.abs(other.x - town.x) < other.half + half + 24 && Math.abs(other.y - town.y) < 36)) continue;
    placed.push({ ...town, half });
    pen.strokeText(town.name, town.x, town.y - 5);
    pen.fillText(town.name, town.x, town.y - 5);
    pen.fillRect(town.x - 1.5, town.y - 1.5, 3, 3);
  }
}
