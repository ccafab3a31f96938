// How dark a page is against its paper, and what `auto`'s network is shown.
KERNEL darkness(const u8* grey, const u8* paper, u8* out, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  int floored = max((int)paper[i], DARKEST_PAPER);
  out[i] = (255 * max(paper[i] - grey[i], 0) + floored / 2) / floored;
}

HELPER float limited(float value) { return fminf(fmaxf(value, -2.0f), 2.0f); }

// A thread per 2x2 block of a page of w x h pixels. `width` and `height` are the window's.
KERNEL features(const u8* grey, int w, int h, const u8* halves, const u8* maps, float paper, float strong, float least,
                float paper_red, float paper_blue, float depth, float sharpness, int top, int left, float* out,
                int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int across = (w + 1) / 2, down = (h + 1) / 2, x = min(left + p.x, across - 1), y = min(top + p.y, down - 1);
  int map_w = (across + MAP_CELL - 1) / MAP_CELL, map_h = (down + MAP_CELL - 1) / MAP_CELL;
  float block[4], map[3], value[FEATURES];
  for (int k = 0; k < 4; k++) block[k] = halves[(i64)k * across * down + at(x, y, across)];
  for (int k = 0; k < 3; k++) map[k] = interpolate(maps + (i64)k * map_w * map_h, map_w, map_h, MAP_CELL, x, y);
  float mean = block[0], near = block[1], wide = map[0], local = fmaxf(map[1] / 255, least);
  for (int part = 0; part < 4; part++) {
    float pixel = grey[nearest(2 * x + part % 2, 2 * y + part / 2, w, h)];
    value[part] = (near - pixel) / (fmaxf(near, DARKEST_PAPER) * local);
    value[4 + part] = 1.5f * (wide - pixel) / fmaxf(wide, DARKEST_PAPER);
  }
  value[8] = (near - mean) / (fmaxf(near, DARKEST_PAPER) * strong);
  value[9] = local / strong, value[10] = wide / paper - 1, value[11] = map[2];
  value[12] = 3 * (block[2] - paper_red * mean) / (mean + DARKEST_PAPER);
  value[13] = 3 * (block[3] - paper_blue * mean) / (mean + DARKEST_PAPER);
  value[14] = depth, value[15] = sharpness;
  float4* quads = (float4*)(out + at(p.x, p.y, width) * FEATURES);
  for (int k = 0; k < FEATURES; k += 4)
    quads[k / 4] = {limited(value[k]), limited(value[k + 1]), limited(value[k + 2]), limited(value[k + 3])};
}
