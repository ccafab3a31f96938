// Local linear models of ink and paper. Coordinates are taken from a cell's centre, so float32 holds anywhere.
enum { N, X, Y, U, XX, XY, YY, XU, YU, G, GX, GY, SUMS };

struct Pixel {
  float u, ux, uy, g;
};

HELPER Pixel read_pixel(const u8* grey, const u16* magnitude, int x, int y, int w, int h, float mu) {
  return {(float)grey[at(x, y, w)], 0.5f * (grey[nearest(x + 1, y, w, h)] - grey[nearest(x - 1, y, w, h)]),
          0.5f * (grey[nearest(x, y + 1, w, h)] - grey[nearest(x, y - 1, w, h)]),
          mu / (1.0f + magnitude[at(x, y, w)] * (1.0f / EDGE_SCALE))};
}

// A thread per cell. `sums` is 2 x SUMS planes of `width` x `height` cells.
KERNEL sum_cells(const u8* grey, const u16* magnitude, const float* phi, int w, int h, int cell, float mu, float* sums,
                 int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  float total[2][SUMS] = {}, centre = 0.5f * (cell - 1);
  for (int y = p.y * cell; y < min(p.y * cell + cell, h); y++)
    for (int x = p.x * cell; x < min(p.x * cell + cell, w); x++) {
      Pixel v = read_pixel(grey, magnitude, x, y, w, h, mu);
      float dx = x - p.x * cell - centre, dy = y - p.y * cell - centre, level = phi[at(x, y, w)];
      float ink = level <= -1 ? 0.0f : level >= 1 ? 1.0f : 0.5f * (1.0f + level + sinpif(level) / PI);
      float terms[SUMS] = {1, dx, dy, v.u, dx * dx, dx * dy, dy * dy, dx * v.u, dy * v.u, v.g, v.g * v.ux, v.g * v.uy};
      for (int k = 0; k < SUMS; k++) total[0][k] += ink * terms[k], total[1][k] += (1.0f - ink) * terms[k];
    }
#pragma unroll
  for (int k = 0; k < 2 * SUMS; k++) sums[(i64)k * width * height + at(p.x, p.y, width)] = total[k / SUMS][k % SUMS];
}

// A thread per cell: it moves its neighbours' sums to its own centre, and solves the normal equations.
KERNEL solve_windows(const float* sums, int cell, float* planes, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  for (int side = 0; side < 2; side++) {
    float t[SUMS] = {};
    for (int y = max(p.y - FIT_REACH, 0); y <= min(p.y + FIT_REACH, height - 1); y++)
      for (int x = max(p.x - FIT_REACH, 0); x <= min(p.x + FIT_REACH, width - 1); x++) {
        float s[SUMS], dx = (x - p.x) * cell, dy = (y - p.y) * cell;
        for (int k = 0; k < SUMS; k++) t[k] += s[k] = sums[(i64)(side * SUMS + k) * width * height + at(x, y, width)];
        t[X] += dx * s[N], t[Y] += dy * s[N], t[XU] += dx * s[U], t[YU] += dy * s[U];
        t[XX] += dx * (2 * s[X] + dx * s[N]), t[YY] += dy * (2 * s[Y] + dy * s[N]);
        t[XY] += dx * s[Y] + dy * s[X] + dx * dy * s[N];
      }
    float scale = t[N] >= 0.5f ? 1.0f / t[N] : 0.0f;
    float mx = t[X] * scale, my = t[Y] * scale, level = t[U] * scale, ridge = t[G] * scale + 1e-2f;
    float xx = t[XX] * scale - mx * mx + ridge, xy = t[XY] * scale - mx * my, yy = t[YY] * scale - my * my + ridge;
    float xu = (t[XU] + t[GX]) * scale - mx * level, yu = (t[YU] + t[GY]) * scale - my * level;
    float b = (xu * yy - yu * xy) / (xx * yy - xy * xy), c = (yu * xx - xu * xy) / (xx * yy - xy * xy);
    float* plane = planes + 8 * at(p.x, p.y, width) + 4 * side;
    plane[0] = level - b * mx - c * my, plane[1] = b, plane[2] = c, plane[3] = scale > 0 ? t[N] : 0.0f;
  }
}

KERNEL linear_force(const u8* grey, const u16* magnitude, const float* planes, int w, int h, int cell, float mu,
                    const i64* band, float* force, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Point p = locate(band[i], w);
  Pixel v = read_pixel(grey, magnitude, p.x, p.y, w, h, mu);
  const float* plane = planes + 8 * at(p.x / cell, p.y / cell, (w + cell - 1) / cell);
  float centre = 0.5f * (cell - 1), error[2];
  for (int side = 0; side < 2; side++) {
    float b = plane[4 * side + 1], c = plane[4 * side + 2];
    float miss = plane[4 * side] + b * (p.x % cell - centre) + c * (p.y % cell - centre) - v.u;
    error[side] = miss * miss + v.g * ((b - v.ux) * (b - v.ux) + (c - v.uy) * (c - v.uy));
  }
  force[i] = fminf(plane[3], plane[7]) >= LEAST_WEIGHT ? error[1] - error[0] : 0.0f;
}
