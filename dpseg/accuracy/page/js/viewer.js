// Drawing a point in its surroundings, and in its whole picture.

import { byId } from "../../../report/page/js/dom.js";
import { data } from "../../../report/page/js/packed.js";

/** Clear both views, and draw in them if there are images. `reach` is in the picture's pixels. */
export function drawPoint(point, images, reach) {
  const [near, whole] = [byId("near"), byId("whole")];
  const context = near.getContext("2d");
  context.clearRect(0, 0, near.width, near.height);
  whole.hidden = !images;
  if (!images) return;
  const [name, x, y] = point;
  const [scale, middle] = [near.width / (2 * reach + 1), near.width / 2];
  const corner = (at) => middle - (Math.min(at, data.reach) + 0.5) * scale;
  const { width, height } = images.near;
  context.imageSmoothingEnabled = false;
  context.drawImage(images.near, corner(x), corner(y), width * scale, height * scale);
  drawCross(context, middle, middle, scale / 2 + 2, 44);

  Object.assign(whole, { width: images.whole.width, height: images.whole.height });
  const [, rows, columns] = data.pictures[name].shape;
  const overview = whole.getContext("2d");
  overview.drawImage(images.whole, 0, 0);
  const place = [((x + 0.5) * whole.width) / columns, ((y + 0.5) * whole.height) / rows];
  drawCross(overview, ...place, 3, Math.max(whole.width, whole.height) / 25);
}

/** Four arms that leave the middle bare, yellow on black so that they show on any colour. */
function drawCross(context, x, y, gap, length) {
  context.beginPath();
  for (const side of [-1, 1]) {
    context.moveTo(x + side * gap, y);
    context.lineTo(x + side * (gap + length), y);
    context.moveTo(x, y + side * gap);
    context.lineTo(x, y + side * (gap + length));
  }
  Object.assign(context, { strokeStyle: "#000", lineWidth: 5 }).stroke();
  Object.assign(context, { strokeStyle: "#ffec00", lineWidth: 2 }).stroke();
}
