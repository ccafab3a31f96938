// Upsampling, smoothing and Canny's gradient. `width` and `height` are those of the output.
KERNEL upsample(const u8* grey, u16* fine, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int w = width / 2, h = height / 2, x = p.x / 2, y = p.y / 2;
  int far_x = x + 2 * (p.x % 2) - 1, far_y = y + 2 * (p.y % 2) - 1;
  fine[at(p.x, p.y, width)] = 9 * grey[at(x, y, w)] + 3 * grey[nearest(far_x, y, w, h)] +
                              3 * grey[nearest(x, far_y, w, h)] + grey[nearest(far_x, far_y, w, h)];
}

#define SPAN (TILE + 2 * MAX_SMOOTHING_REACH)

// Both passes of the separable filter on one tile.
KERNEL smooth(const u16* image, const u32* taps, int reach, u16* out, int width, int height) {
  __shared__ u16 source[SPAN][SPAN];
  __shared__ u32 rows[SPAN][TILE];
  Point origin = tile_origin(width, TILE, TILE);
  int span = TILE + 2 * reach;
  FOR_TILE(j, i, span, span) source[j][i] = image[nearest(origin.x + i - reach, origin.y + j - reach, width, height)];
  __syncthreads();
  FOR_TILE(j, i, span, TILE) {
    u32 sum = 0;
    for (int k = -reach; k <= reach; k++) sum += taps[abs(k)] * source[j][i + reach + k];
    rows[j][i] = sum;
  }
  __syncthreads();
  FOR_TILE(j, i, TILE, TILE) {
    if (outside(origin.x + i, origin.y + j, width, height)) continue;
    u32 sum = 0x8000;
    for (int k = -reach; k <= reach; k++) sum += taps[abs(k)] * rows[j + reach + k][i];
    out[at(origin.x + i, origin.y + j, width)] = sum >> 16;
  }
}

// Here `width` and `height` are those of the input, of which a block takes one tile.
KERNEL refine(const u8* grey, const u32* taps, u16* fine, int width, int height) {
  const int reach = REFINE_TAPS / 2;
  __shared__ u8 source[TILE + REFINE_TAPS][TILE + REFINE_TAPS];
  __shared__ u16 rows[TILE + REFINE_TAPS][2 * TILE];
  Point origin = tile_origin(width, TILE, TILE);
  u32 weights[REFINE_TAPS];
  for (int k = 0; k < REFINE_TAPS; k++) weights[k] = taps[k];
  FOR_TILE(j, i, TILE + REFINE_TAPS, TILE + REFINE_TAPS)
    source[j][i] = grey[nearest(origin.x + i - reach, origin.y + j - reach, width, height)];
  __syncthreads();
  FOR_TILE(j, i, TILE + REFINE_TAPS, 2 * TILE) {
    u32 sum = 0;
    for (int k = 0; k < REFINE_TAPS; k++) sum += weights[k] * source[j][i / 2 + (i % 2 ? REFINE_TAPS - k : k)];
    rows[j][i] = sum;
  }
  __syncthreads();
  FOR_TILE(j, i, 2 * TILE, 2 * TILE) {
    if (outside(origin.x + i / 2, origin.y + j / 2, width, height)) continue;
    u32 sum = 0x800;
    for (int k = 0; k < REFINE_TAPS; k++) sum += weights[k] * rows[j / 2 + (j % 2 ? REFINE_TAPS - k : k)][i];
    fine[at(2 * origin.x + i, 2 * origin.y + j, 2 * width)] = sum >> 12;
  }
}

KERNEL gradient(const u16* image, int rows, int step, u16* magnitude, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int gx = 0, gy = 0;
  for (int dy = -1; dy <= 1; dy++)
    for (int dx = -1; dx <= 1; dx++) {
      int value = image[nearest(p.x + dx, p.y * step + dy, width, rows)];
      gx += dx * (2 - abs(dy)) * value, gy += dy * (2 - abs(dx)) * value;
    }
  magnitude[at(p.x, p.y, width)] = (int)sqrtf((float)(gx * gx + gy * gy));
}

// Sobel and Canny's non-maximum suppression on one tile.
KERNEL ridges(const u16* image, int least, u16* out, int width, int height) {
  __shared__ u16 source[TILE + 4][TILE + 4];
  __shared__ u16 strength[TILE + 2][TILE + 2];
  __shared__ u8 sector[TILE + 2][TILE + 2];
  Point origin = tile_origin(width, TILE, TILE);
  FOR_TILE(j, i, TILE + 4, TILE + 4) source[j][i] = image[nearest(origin.x + i - 2, origin.y + j - 2, width, height)];
  __syncthreads();
  FOR_TILE(j, i, TILE + 2, TILE + 2) {
    int falling = source[j + 2][i + 2] - source[j][i], rising = source[j][i + 2] - source[j + 2][i];
    int gx = falling + rising + 2 * (source[j + 1][i + 2] - source[j + 1][i]);
    int gy = falling - rising + 2 * (source[j + 2][i + 1] - source[j][i + 1]);
    bool off_page = outside(origin.x + i - 1, origin.y + j - 1, width, height);
    strength[j][i] = off_page ? 0 : (int)sqrtf((float)(gx * gx + gy * gy));
    sector[j][i] = 29 * abs(gy) <= 12 * abs(gx) ? 0 : 29 * abs(gx) < 12 * abs(gy) ? 1 : (gx < 0) == (gy < 0) ? 2 : 3;
  }
  __syncthreads();
  FOR_TILE(j, i, TILE, TILE) {
    if (outside(origin.x + i, origin.y + j, width, height)) continue;
    int value = strength[j + 1][i + 1], side = sector[j + 1][i + 1];
    int dy = side != 0, dx = side == 1 ? 0 : side == 3 ? -1 : 1;
    bool peak = value > strength[j + 1 - dy][i + 1 - dx] && value >= strength[j + 1 + dy][i + 1 + dx];
    out[at(origin.x + i, origin.y + j, width)] = peak && value > least ? value : 0;
  }
}
