// A canvas that collects strokes from a mouse, pen or finger.
export class Pad {
  #strokes = [];
  #pointer = null;

  constructor(canvas, onStroke) {
    this.canvas = canvas;
    canvas.addEventListener("pointerdown", (event) => {
      if (this.#pointer !== null || event.button !== 0) return;
      this.#pointer = event.pointerId;
      canvas.setPointerCapture(event.pointerId);
      this.#strokes = [...this.#strokes, []];
      this.#add(event);
    });
    canvas.addEventListener("pointermove", (event) => this.#add(event));
    canvas.addEventListener("lostpointercapture", () => {
      this.#pointer = null;
      onStroke(this.#strokes);
    });
    new ResizeObserver(() => this.#draw()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  show(strokes) {
    this.#strokes = strokes;
    this.#draw();
  }

  #add(event) {
    if (event.pointerId !== this.#pointer) return;
    this.#strokes.at(-1)?.push([event.offsetX, event.offsetY]);
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    // Paper and ink are both painted, so a browser that forces its own colours cannot hide one.
    const { backgroundColor: fillStyle, color: strokeStyle } = getComputedStyle(this.canvas);
    Object.assign(pen, { fillStyle, strokeStyle, lineWidth: 3, lineCap: "round", lineJoin: "round" });
    pen.fillRect(0, 0, width, height);
    for (const stroke of this.#strokes) {
      pen.moveTo(stroke[0][0] - 0.1, stroke[0][1]);
      for (const [x, y] of stroke) pen.lineTo(x, y);
    }
    pen.stroke();
  }
}
