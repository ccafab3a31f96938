// To a coarser grid and back. `width` and `height` are those of the output.
// First down the columns, so that a large factor still leaves many threads. `size` is w times the output's height.
KERNEL sum_down(const float* image, int w, int h, int factor, float* sums, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Point p = locate(i, w);
  float total = 0;
  for (int j = 0; j < factor; j++) total += image[nearest(p.x, p.y * factor + j, w, h)];
  sums[i] = total;
}

KERNEL shrink(const float* sums, int w, int factor, float* out, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  float total = 0;
  for (int i = 0; i < factor; i++) total += sums[nearest(p.x * factor + i, p.y, w, height)];
  out[at(p.x, p.y, width)] = total / (factor * factor);
}

KERNEL coarsen(const u8* grey, int w, int h, int factor, u8* out, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int total = factor * factor / 2;
  for (int j = 0; j < factor; j++)
    for (int i = 0; i < factor; i++) total += grey[nearest(p.x * factor + i, p.y * factor + j, w, h)];
  out[at(p.x, p.y, width)] = total / (factor * factor);
}

KERNEL enlarge(const float* image, int w, int h, int factor, float* out, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  out[at(p.x, p.y, width)] = interpolate(image, w, h, factor, p.x, p.y);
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
