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
