#define SPAN (TILE + 2 * RANK_REACH)

// The maximum over a square, along the rows and then down the columns. With `flip` at 255 it is the minimum.
KERNEL extreme(const u8* grey, int reach, int flip, u8* out, int width, int height) {
  __shared__ u8 source[SPAN][SPAN], rows[SPAN][TILE];
  Point origin = tile_origin(width, TILE, TILE);
  int span = TILE + 2 * reach;
  FOR_TILE(j, i, span, span)
  source[j][i] = grey[nearest(origin.x + i - reach, origin.y + j - reach, width, height)] ^ flip;
  __syncthreads();
  FOR_TILE(j, i, span, TILE) {
    int most = 0;
    for (int k = 0; k <= 2 * reach; k++) most = max(most, (int)source[j][i + k]);
    rows[j][i] = most;
  }
  __syncthreads();
  FOR_TILE(j, i, TILE, TILE) {
    if (outside(origin.x + i, origin.y + j, width, height)) continue;
    int most = 0;
    for (int k = 0; k <= 2 * reach; k++) most = max(most, (int)rows[j + k][i]);
    out[at(origin.x + i, origin.y + j, width)] = most ^ flip;
  }
}
