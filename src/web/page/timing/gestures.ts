/** Turns the wheel, a drag, a pinch and a tap on the diagram into what they mean. Places are in pixels. */

export interface Gestures {
  /** Above 1 the diagram shows more time. What is at `x` stays there. */
  zoom(factor: number, x: number): void;
  pan(dx: number): void;
  tap(x: number, y: number): void;
}

/** A pointer that moves less than this is a tap. */
const TAP_PIXELS = 5;
const PIXELS_TO_DOUBLE = 240;
const PIXELS_IN_A_LINE = 30;

export function followGestures(canvas: HTMLCanvasElement, gestures: Gestures): void {
  const pointers = new Map<number, number>();
  let isTap = false;

  const onWheel = (event: WheelEvent): void => {
    event.preventDefault();
    const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_IN_A_LINE;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) gestures.pan(-event.deltaX * scale);
    else gestures.zoom(2 ** ((event.deltaY * scale) / PIXELS_TO_DOUBLE), event.offsetX);
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  canvas.onpointerdown = ({ pointerId, offsetX, button }) => {
    if (button !== 0) return;
    canvas.setPointerCapture(pointerId);
    isTap = pointers.set(pointerId, offsetX).size === 1;
  };
  canvas.onpointermove = ({ pointerId, offsetX }) => {
    const before = pointers.get(pointerId);
    if (before === undefined || (isTap && Math.abs(offsetX - before) < TAP_PIXELS)) return;
    isTap = false;
    pointers.set(pointerId, offsetX);
    const [, other] = [...pointers].find(([id]) => id !== pointerId) ?? [];
    if (other === undefined) gestures.pan(offsetX - before);
    else gestures.zoom(Math.max(Math.abs(before - other), 20) / Math.max(Math.abs(offsetX - other), 20), other);
  };
  canvas.onpointerup = ({ pointerId, offsetX, offsetY }) => {
    if (pointers.delete(pointerId) && isTap) gestures.tap(offsetX, offsetY);
  };
  canvas.onpointercancel = ({ pointerId }) => pointers.delete(pointerId);
}
