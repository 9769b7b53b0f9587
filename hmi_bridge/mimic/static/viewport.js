// Pan and zoom by mouse, wheel and fingers, and telling a tap from a drag or a long press.

const DRAG_PX = 6;
const LONG_PRESS_MS = 500;
const [LEAST_SCALE, MOST_SCALE, MOST_FITTED_SCALE] = [0.02, 5, 1.5];

export class Viewport {
  refit = null; // what keeps the same things in view as the window changes, until the user moves
  #frame;
  #world;
  #view = { x: 0, y: 0, scale: 1 };
  #pointers = new Map();
  #press = null;

  /** `onTap` and `onHold` get the node that was pressed. */
  constructor(frame, world, { onTap, onHold }) {
    this.#frame = frame;
    this.#world = world;
    new ResizeObserver(() => this.refit?.()).observe(frame);
    frame.addEventListener("pointerdown", (event) => this.#down(event, onHold));
    frame.addEventListener("pointermove", (event) => this.#move(event));
    frame.addEventListener("pointerup", (event) => this.#up(event, onTap));
    frame.addEventListener("pointercancel", (event) => this.#up(event, () => {}));
    frame.addEventListener("contextmenu", (event) => event.preventDefault());
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 500), this.#place(event));
    });
  }

  fit(box, refit) {
    const { width, height } = this.#frame.getBoundingClientRect();
    const scale = Math.min(MOST_FITTED_SCALE, width / box.width, height / box.height);
    this.#show({
      x: (width - box.width * scale) / 2 - box.x * scale,
      y: (height - box.height * scale) / 2 - box.y * scale,
      scale,
    });
    this.refit = refit;
  }

  zoom(factor, about) {
    const { width, height } = this.#frame.getBoundingClientRect();
    const [aboutX, aboutY] = about ?? [width / 2, height / 2];
    const { x, y, scale } = this.#view;
    const next = Math.min(MOST_SCALE, Math.max(LEAST_SCALE, scale * factor));
    const ratio = next / scale;
    this.#show({ x: aboutX + (x - aboutX) * ratio, y: aboutY + (y - aboutY) * ratio, scale: next });
  }

  pan(right, down) {
    this.#show({ ...this.#view, x: this.#view.x + right, y: this.#view.y + down });
  }

  /** Brings a node to the middle if it is out of sight. */
  reveal(node) {
    const [frame, box] = [this.#frame, node].map((each) => each.getBoundingClientRect());
    const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
    if (x < frame.left || x > frame.right || y < frame.top || y > frame.bottom) {
      this.pan(frame.x + frame.width / 2 - x, frame.y + frame.height / 2 - y);
    }
  }

  #show(view) {
    this.#view = view;
    this.refit = null;
    this.#world.setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
  }

  #place({ clientX, clientY }) {
    const { x, y } = this.#frame.getBoundingClientRect();
    return [clientX - x, clientY - y];
  }

  #down(event, onHold) {
    this.#endPress();
    if (event.button > 0) {
      event.preventDefault();
      return onHold(event.target);
    }
    this.#frame.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.#place(event));
    if (this.#pointers.size > 1) return;
    const { target } = event;
    const hold = () => {
      this.#endPress();
      this.#pointers.clear();
      onHold(target);
    };
    this.#press = {
      target,
      timer: event.pointerType !== "mouse" && setTimeout(hold, LONG_PRESS_MS),
    };
  }

  #move(event) {
    const [from, to] = [this.#pointers.get(event.pointerId), this.#place(event)];
    if (!from || (this.#press && apart(from, to) < DRAG_PX)) return;
    this.#endPress();
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) this.zoom(Math.max(1, apart(to, other)) / Math.max(1, apart(from, other)), other);
    else this.pan(to[0] - from[0], to[1] - from[1]);
    this.#pointers.set(event.pointerId, to);
  }

  #up(event, onTap) {
    const press = this.#press;
    this.#endPress();
    this.#pointers.delete(event.pointerId);
    if (press) onTap(press.target);
  }

  #endPress() {
    clearTimeout(this.#press?.timer);
    this.#press = null;
  }
}

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
