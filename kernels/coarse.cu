// To a coarser grid and back. `width` and `height` are those of the output.
KERNEL shrink(const float* image, int w, int h, int factor, float* out, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  float total = 0;
  for (int j = 0; j < factor; j++)
    for (int i = 0; i < factor; i++) total += image[nearest(p.x * factor + i, p.y * factor + j, w, h)];
  out[at(p.x, p.y, width)] = total / (factor * factor);
}

HELPER float mix(float first, float second, float weight) { return first + (second - first) * weight; }

KERNEL enlarge(const float* image, int w, int h, int factor, float* out, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  // Positions in halves of a fine pixel, from the centre of the first cell.
  int across = max(2 * p.x + 1 - factor, 0), down = max(2 * p.y + 1 - factor, 0), cell = 2 * factor;
  int x = across / cell, y = down / cell;
  float weight = (float)(across % cell) / cell;
  out[at(p.x, p.y, width)] = mix(mix(image[nearest(x, y, w, h)], image[nearest(x + 1, y, w, h)], weight),
                                 mix(image[nearest(x, y + 1, w, h)], image[nearest(x + 1, y + 1, w, h)], weight),
                                 (float)(down % cell) / cell);
}

// One axis of a separable filter. It runs only on small grids, so it is not tiled.
KERNEL filter_along(const float* image, const float* taps, int reach, int downward, float* out, int width,
                    int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  float total = 0;
  for (int k = -reach; k <= reach; k++)
    total += taps[k + reach] * image[nearest(p.x + k * !downward, p.y + k * downward, width, height)];
  out[at(p.x, p.y, width)] = total;
}
