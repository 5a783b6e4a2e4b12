// Runs the map: its view, its controls and the details of a record. Outside text goes only into textContent.

const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function factList(facts) {
  const list = element("dl", ...facts.map(([name, value]) => element("div", element("dt", name), element("dd", value))));
  list.className = "facts";
  return list;
}

class MapView {
  constructor(frame, scene) {
    Object.assign(this, { frame, scene, canvas: frame.querySelector("canvas"), view: {}, shown: {}, paintTime: 0 });
    offerThemes(scene, this.shown, () => this.paint());
    for (const box of byId("layers").querySelectorAll("input")) {
      box.parentElement.hidden = scene[box.name].length === 0;
      this.shown[box.name] = box.checked;
      box.addEventListener("change", () => {
        this.shown[box.name] = box.checked;
        this.paint();
      });
    }
    this.listenToPointers();
    this.listenToKeys();
    new ResizeObserver(() => this.resize()).observe(this.canvas);
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !height || matchMedia("print").matches) return;
    Object.assign(this.view, { width, height });
    if (this.moved) this.paint();
    else this.fit();
  }

  fit() {
    const { view, scene: { extent } } = this;
    view.x = (extent.left + extent.right) / 2;
    view.y = (extent.top + extent.bottom) / 2;
    const isWorld = this.scene.projection.wraps && extent.right - extent.left >= 360;
    view.scale = (isWorld ? 1 : 0.92) * Math.min(view.width / (extent.right - extent.left), view.height / (extent.bottom - extent.top));
    this.fitScale = view.scale;
    this.moved = false;
    this.paint();
  }

  // move zooms by a factor about a pixel, which then moves by some pixels.
  move(factor, [x, y] = [this.view.width / 2, this.view.height / 2], [dx, dy] = [0, 0]) {
    const { view } = this;
    const least = Math.min(view.width / 360, this.fitScale), most = Math.max(1e6, this.fitScale);
    const scale = Math.max(least, Math.min(view.scale * factor, most));
    view.x += (x - view.width / 2) / view.scale - (x + dx - view.width / 2) / scale;
    view.y += (y - view.height / 2) / view.scale - (y + dy - view.height / 2) / scale;
    view.y = Math.max(-180, Math.min(view.y, 180));
    if (!this.scene.projection.wraps) view.x = Math.max(-180, Math.min(view.x, 180));
    view.scale = scale;
    this.moved = true;

    // A heavy map slides its last picture while it moves, and is painted again once it rests.
    cancelAnimationFrame(this.nextFrame);
    clearTimeout(this.rest);
    const isLight = this.paintTime < 25;
    this.nextFrame = requestAnimationFrame(() => (isLight ? this.paint() : this.show()));
    if (!isLight) this.rest = setTimeout(() => this.paint(), 150);
  }

  paint() {
    const start = performance.now();
    this.picture = { canvas: paintScene(this.scene, this.view, this.shown), ...this.view };
    this.show();
    this.paintTime = performance.now() - start;
    this.frame.dataset.view = [this.view.x, this.view.y, this.view.scale].join();
  }

  show() {
    const { view, picture, canvas } = this;
    canvas.width = picture.canvas.width;
    canvas.height = picture.canvas.height;
    const pen = canvas.getContext("2d"), zoom = view.scale / picture.scale;
    pen.scale(canvas.width / view.width, canvas.height / view.height);
    const x = (picture.x - view.x) * view.scale + (view.width * (1 - zoom)) / 2;
    const y = (picture.y - view.y) * view.scale + (view.height * (1 - zoom)) / 2;
    pen.drawImage(picture.canvas, x, y, view.width * zoom, view.height * zoom);
    Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 2 });
    eachDot(this.scene, view, this.picked ? [this.picked] : [], (dot, x, y) => {
      pen.beginPath();
      pen.arc(x, y, 7, 0, 2 * Math.PI);
      pen.stroke();
    });
    this.showScale();
  }

  // showScale sets the bar to a round length, true at the map's centre.
  showScale() {
    const metresPerPixel = this.scene.projection.metres(this.view.x, this.view.y) / this.view.scale;
    const power = 10 ** Math.floor(Math.log10(150 * metresPerPixel));
    const metres = power * [5, 2, 1].find((digit) => digit === 1 || digit * power <= 150 * metresPerPixel);
    byId("scale").style.width = metres / metresPerPixel + "px";
    byId("scale").textContent = metres < 1000 ? metres.toLocaleString("en") + " m" : (metres / 1000).toLocaleString("en") + " km";
  }

  // pick shows the record nearest to a pixel, with any others on the same spot, or else the zone there.
  pick([atX, atY], reach) {
    this.picked = null;
    const dots = DOT_KINDS.flatMap((kind) => (this.shown[kind] ? this.scene[kind] : []));
    const zone = reach && this.shown.shading?.byZones && zoneAt(this.scene, this.view, [atX, atY]);
    eachDot(this.scene, this.view, dots, (dot, x, y) => {
      const distance = Math.hypot(x - atX, y - atY);
      if (distance < reach) [this.picked, reach] = [dot, distance];
    });
    const panel = byId("details"), { picked } = this;
    panel.hidden = !picked && !zone;
    if (picked) {
      const pile = dots.filter((dot) => dot.x === picked.x && dot.y === picked.y), most = 20;
      const heading = `${picked.lat.toFixed(5)}, ${picked.lon.toFixed(5)}` + (pile.length > 1 ? ` (${pile.length} records)` : "");
      const rest = pile.length > most ? `and ${pile.length - most} more` : "";
      panel.lastElementChild.replaceChildren(element("h3", heading), ...pile.slice(0, most).map((dot) => this.describe(dot)), rest);
    } else if (zone) {
      panel.lastElementChild.replaceChildren(element("h3", zone.name), factList(zone.figures));
    }
    this.show();
  }

  describe({ index, kind }) {
    const facts = this.scene.columns.filter((column) => column.values[index]).map((column) => [column.name, column.values[index]]);
    return factList(kind === "records" ? facts : [["shown as", layerLabel(kind)], ...facts]);
  }

  listenToPointers() {
    const { canvas } = this, down = new Map();
    const pixel = (event) => [event.offsetX, event.offsetY];
    // grip returns the middle of the fingers, and how far apart they are.
    const grip = () => {
      const [a, b = a] = down.values();
      return { at: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], spread: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
    };
    let travel = 0;
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      down.set(event.pointerId, pixel(event));
      travel = down.size > 1 ? Infinity : 0;
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!down.has(event.pointerId)) return;
      const before = grip();
      down.set(event.pointerId, pixel(event));
      const after = grip(), shift = [after.at[0] - before.at[0], after.at[1] - before.at[1]];
      travel += Math.hypot(...shift);
      this.move(after.spread / before.spread, before.at, shift);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (down.delete(event.pointerId) && travel < 6) this.pick(pixel(event), event.pointerType === "touch" ? 22 : 12);
    });
    canvas.addEventListener("pointercancel", (event) => down.delete(event.pointerId));
    canvas.addEventListener("dblclick", (event) => this.move(2, pixel(event)));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      // A pinch on a trackpad comes as small turns of the wheel with Ctrl held.
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
      this.move(2 ** Math.max(-1, Math.min(-pixels / 250, 1)), pixel(event));
    }, { passive: false });
  }

  listenToKeys() {
    const pan = (dx, dy) => () => this.move(1, undefined, [80 * dx, 80 * dy]);
    const actions = {
      ArrowLeft: pan(1, 0), ArrowRight: pan(-1, 0), ArrowUp: pan(0, 1), ArrowDown: pan(0, -1),
      "+": () => this.move(2), "=": () => this.move(2), "-": () => this.move(0.5), 0: () => this.fit(),
      Enter: () => this.pick([this.view.width / 2, this.view.height / 2], Infinity),
      Escape: () => this.pick([0, 0], 0),
    };
    this.canvas.addEventListener("keydown", (event) => {
      if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[event.key]();
    });
    for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-fit", "0"], ["close", "Escape"]]) {
      byId(id).addEventListener("click", actions[key]);
    }
  }
}

if (window.DecompressionStream) {
  byId("status").textContent = "Drawing the map…";
  unpack(byId("map").dataset.map).then((data) => {
    new MapView(byId("map"), buildScene(data));
    byId("status").hidden = true;
  });
}
