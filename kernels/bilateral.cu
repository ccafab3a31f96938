#define SPAN (TILE + 2 * MAX_BILATERAL_REACH)
// The level of pixels off the page or the mask: too far from any other to count.
#define UNUSED 511

// `mask` may be null.
KERNEL bilateral(const u8* grey, const bool* mask, int reach, float sigma_space, float sigma_range, int tail, u8* out,
                 int width, int height) {
  __shared__ short tile[SPAN][SPAN];
  __shared__ float likeness[UNUSED + 1], nearness[2 * MAX_BILATERAL_REACH + 1];
  Point origin = tile_origin(width, TILE, TILE);
  int side = 2 * reach + 1;
  FOR_TILE(j, i, TILE + 2 * reach, TILE + 2 * reach) {
    int x = origin.x + i - reach, y = origin.y + j - reach;
    bool used = !outside(x, y, width, height) && (!mask || mask[at(x, y, width)]);
    tile[j][i] = used ? grey[at(x, y, width)] : UNUSED;
  }
  for (int gap = thread_rank(); gap <= UNUSED; gap += THREADS)
    likeness[gap] = gap <= tail ? expf(-0.5f * gap * gap / (sigma_range * sigma_range)) : 0.0f;
  for (int k = thread_rank(); k < side; k += THREADS)
    nearness[k] = expf(-0.5f * (k - reach) * (k - reach) / (sigma_space * sigma_space));
  __syncthreads();
  FOR_TILE(j, i, TILE, TILE) {
    if (outside(origin.x + i, origin.y + j, width, height)) continue;
    i64 pixel = at(origin.x + i, origin.y + j, width);
    int centre = tile[j + reach][i + reach];
    float total = 0, weights = 0;
    for (int dy = 0; dy < side && centre != UNUSED; dy++) {
      float row_total = 0, row_weights = 0;
      for (int dx = 0; dx < side; dx++) {
        int gap = tile[j + dy][i + dx] - centre;
        float weight = nearness[dx] * likeness[abs(gap)];
        row_total += weight * gap, row_weights += weight;
      }
      total += nearness[dy] * row_total, weights += nearness[dy] * row_weights;
    }
    out[pixel] = centre == UNUSED ? grey[pixel] : (int)(centre + total / weights + 0.5f);
  }
}
