// Keys' cubic with a = -0.75: the weights of the four pixels around a point that lies `t` past the second.
HELPER void cubic(float t, float (&weights)[4]) {
  float u = 1 - t;
  weights[0] = -0.75f * t * u * u, weights[3] = -0.75f * u * t * t;
  weights[1] = (1.25f * t - 2.25f) * t * t + 1, weights[2] = (1.25f * u - 2.25f) * u * u + 1;
}

// Six rows of `rulings` give each column's first place and its step, both as x, y and depth.
KERNEL warp(const u8* image, int w, int h, int channels, const float* rulings, u8* out, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  auto along = [&](int part) { return rulings[at(p.x, part, width)] + p.y * rulings[at(p.x, part + 3, width)]; };
  float depth = along(2), x = along(0) / depth, y = along(1) / depth;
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
