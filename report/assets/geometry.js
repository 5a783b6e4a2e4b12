// Turns the packed data into shapes on a plane, whose y axis points down and whose unit is about a degree.

const DEGREE = Math.PI / 180;
const METRES_PER_DEGREE = 6371008.8 * DEGREE;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// decode turns steps on a grid into [lon, lat] pairs.
function decode(steps, grid) {
  const points = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    points.push([(x += steps[i]) / grid, (y += steps[i + 1]) / grid]);
  }
  return points;
}

// A projection has: project(lon, lat); metres(x, y), the ground length of one unit; round, whether a small
// disc stays a circle; and wraps, whether the plane repeats every 360 units.
function chooseProjection([west, south, east, north]) {
  if ((north > 84 && south > 0) || (south < -84 && north < 0)) {
    const pole = Math.sign(north);
    return {
      project: (lon, lat) => [(90 - pole * lat) * Math.sin(lon * DEGREE), pole * (90 - pole * lat) * Math.cos(lon * DEGREE)],
      metres: () => METRES_PER_DEGREE,
    };
  }
  if (east - west > 200 || north > 84 || south < -84) {
    return { wraps: true, project: (lon, lat) => [lon, -lat], metres: (x, y) => METRES_PER_DEGREE * Math.cos(Math.min(Math.abs(y), 89) * DEGREE) };
  }
  return {
    wraps: true,
    round: true,
    project: (lon, lat) => [lon, -Math.atanh(Math.sin(Math.max(-88, Math.min(lat, 88)) * DEGREE)) / DEGREE],
    metres: (x, y) => METRES_PER_DEGREE / Math.cosh(y * DEGREE),
  };
}

// toShape projects a line that is straight in longitude and latitude.
// Its cuts are the vertices reached along the antimeridian or a pole, where there is no real edge to draw.
// If the ring was closed through a pole, the ways there and back are cuts too.
function toShape(projection, points, closedThroughPole) {
  const shape = { xy: [], cuts: new Set(), left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  points.forEach(([lon, lat], i) => {
    const [fromLon, fromLat] = points[Math.max(i - 1, 0)];
    const endsAtPole = (Math.abs(lat) === 90) + (Math.abs(fromLat) === 90);
    const isCut = (lon === fromLon && Math.abs(lon) === 180) || endsAtPole >= (closedThroughPole ? 1 : 2);
    const isStraight = projection.wraps && (lon === fromLon || lat === fromLat);
    const steps = isStraight ? 1 : Math.max(1, Math.ceil(Math.hypot(lon - fromLon, lat - fromLat)));
    for (let step = 1; step <= steps; step++) {
      const [x, y] = projection.project(fromLon + ((lon - fromLon) * step) / steps, fromLat + ((lat - fromLat) * step) / steps);
      if (isCut) shape.cuts.add(shape.xy.length);
      shape.xy.push(x, y);
      shape.left = Math.min(shape.left, x);
      shape.right = Math.max(shape.right, x);
      shape.top = Math.min(shape.top, y);
      shape.bottom = Math.max(shape.bottom, y);
    }
  });
  return shape;
}

function boxRing([west, south], [east, north]) {
  return [[west, south], [east, south], [east, north], [west, north], [west, south]];
}

// unwrap lets a ring's longitudes run on past ±180. A ring round the earth is closed through the nearer pole.
function unwrap(ring) {
  let last = ring[0][0];
  const points = ring.map(([lon, lat]) => [(last = lon + 360 * Math.round((last - lon) / 360)), lat]);
  if (Math.abs(last - ring[0][0]) < 180) return points;
  const pole = ring.reduce((sum, [, lat]) => sum + lat, 0) > 0 ? 90 : -90;
  return [...points, [last, pole], [ring[0][0], pole], points[0]];
}

// discRing goes up a disc's east side and down its west side, which holds for a disc over a pole too.
function discRing([lon, lat], metres) {
  const radius = metres / METRES_PER_DEGREE, steps = radius < 3 ? 16 : 64;
  const south = Math.max(lat - radius, -180 - lat + radius), north = Math.min(lat + radius, 180 - lat - radius);
  const haversine = (degrees) => Math.sin((degrees * DEGREE) / 2) ** 2;
  const side = [];
  for (let i = 0; i <= steps; i++) {
    const y = south + (north - south) * haversine((180 * i) / steps);
    const h = (haversine(radius) - haversine(y - lat)) / (Math.cos(lat * DEGREE) * Math.cos(y * DEGREE));
    side.push([(2 * Math.asin(Math.sqrt(Math.max(0, Math.min(h, 1))))) / DEGREE, y]);
  }
  if (lat - radius < -90) side.unshift([180, -90], [180, south]);
  if (lat + radius > 90) side.push([180, north], [180, 90]);
  return [...side.map(([half, y]) => [lon + half, y]), ...side.reverse().map(([half, y]) => [lon - half, y])];
}

function discShape(projection, centre, metres) {
  const [x, y] = projection.project(...centre);
  const radius = metres / projection.metres(x, y);
  if (projection.round && radius < 0.5) {
    return { radius, x, y, left: x - radius, right: x + radius, top: y - radius, bottom: y + radius };
  }
  return toShape(projection, discRing(centre, metres), true);
}

function buildScene(data) {
  const projection = chooseProjection(data.bound);
  const shape = (points) => toShape(projection, points);
  const lines = (all, grid) => (all ?? []).map((steps) => shape(decode(steps, grid)));
  const boxes = (steps) => decode(steps, data.grid).flatMap((p, i, all) => (i % 2 ? [shape(boxRing(all[i - 1], p))] : []));
  const dots = (steps, grid) => decode(steps, grid).map(([lon, lat], index) => {
    const [x, y] = projection.project(lon, lat);
    return { x, y, lon, lat, index };
  });
  const base = (layers) => Object.fromEntries(Object.entries(layers).map(([name, all]) => [name, lines(all, data.base.grid)]));
  const allDots = dots(data.records, data.grid);
  for (const dot of allDots) dot.kind = DOT_KINDS[data.kinds[dot.index]];
  const ofKind = (kind) => allDots.filter((dot) => dot.kind === kind);
  return {
    projection,
    extent: shape(boxRing(data.bound.slice(0, 2), data.bound.slice(2))),
    window: shape(boxRing(...data.base.window)),
    near: base(data.base.near),
    far: base(data.base.far),
    towns: dots(data.base.townPoints, data.base.grid).map((town) => ({ ...town, name: data.base.towns[town.index] })),
    outline: lines(data.outline, data.grid),
    cells: (data.cells ?? []).filter((steps) => steps.length).map((steps) => toShape(projection, unwrap(decode(steps, data.grid)), true)),
    tiles: boxes(data.tiles),
    uncovered: boxes(data.uncovered),
    discs: decode(data.centres, data.grid).flatMap((centre, i) => (data.radii[i] ? [discShape(projection, centre, data.radii[i])] : [])),
    boxes: boxes(data.boxes),
    records: ofKind("records"),
    gained: ofKind("gained"),
    lost: ofKind("lost"),
    squares: boxes(data.squares),
    zones: (data.zones ?? []).map((zone) => ({ ...zone, rings: lines(zone.rings, data.grid) })),
    shadings: data.shadings ?? [],
    columns: data.columns ?? [],
  };
}
