// A canvas that collects strokes from a mouse, pen or finger, or shows a picture.
export class Pad {
  strokes = [];
  #picture = null;
  #pointer = null;

  constructor(canvas, onChange) {
    this.canvas = canvas;
    canvas.addEventListener("pointerdown", (event) => {
      if (this.#pointer !== null || event.button !== 0) return;
      this.#pointer = event.pointerId;
      canvas.setPointerCapture(event.pointerId);
      this.#picture = null;
      this.strokes.push([]);
      this.#add(event);
    });
    canvas.addEventListener("pointermove", (event) => this.#add(event));
    canvas.addEventListener("lostpointercapture", () => {
      this.#pointer = null;
      onChange();
    });
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  undo() {
    this.strokes.pop();
    this.#picture = null;
    this.#draw();
  }

  show(picture) {
    this.strokes = [];
    this.#picture = picture;
    this.#draw();
  }

  #add(event) {
    if (event.pointerId !== this.#pointer) return;
    this.strokes.at(-1)?.push([event.offsetX, event.offsetY]);
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    if (this.#picture) {
      const fit = Math.min(width / this.#picture.width, height / this.#picture.height);
      pen.drawImage(this.#picture, 0, 0, this.#picture.width * fit, this.#picture.height * fit);
    }
    Object.assign(pen, { lineWidth: 3, lineCap: "round", lineJoin: "round" });
    for (const stroke of this.strokes) {
      pen.moveTo(stroke[0][0] - 0.1, stroke[0][1]);
      for (const [x, y] of stroke) pen.lineTo(x, y);
    }
    pen.stroke();
  }
}
