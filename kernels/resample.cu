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

// Keys' cubic with a = -0.75: the weights of the four pixels around a point that lies `t` past the second.
HELPER void cubic(float t, float (&weights)[4]) {
  float u = 1 - t;
  weights[0] = -0.75f * t * u * u, weights[3] = -0.75f * u * t * t;
  weights[1] = (1.25f * t - 2.25f) * t * t + 1, weights[2] = (1.25f * u - 2.25f) * u * u + 1;
}

// `a` to `i` are the matrix, row by row.
KERNEL warp(const u8* image, int w, int h, int channels, float a, float b, float c, float d, float e, float f, float g,
            float k, float i, u8* out, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  float depth = g * p.x + k * p.y + i, x = (a * p.x + b * p.y + c) / depth, y = (d * p.x + e * p.y + f) / depth;
  float left = floorf(x), top = floorf(y), across[4], down[4];
  cubic(x - left, across), cubic(y - top, down);
  for (int channel = 0; channel < channels; channel++) {
    float total = 0.5f;
#pragma unroll
    for (int tap = 0; tap < 16; tap++) {
      i64 from = nearest((int)left + tap % 4 - 1, (int)top + tap / 4 - 1, w, h);
      total += across[tap % 4] * down[tap / 4] * image[from * channels + channel];
    }
    out[at(p.x, p.y, width) * channels + channel] = fminf(fmaxf(total, 0.0f), 255.0f);
  }
}
