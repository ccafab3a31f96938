// Edges by the cell, for the search for faint ink.
#define TERMS 5

// A block per cell.
KERNEL sum_edges(const u16* ridges, const u16* broad, int broad_w, int broad_h, int low, int high, int* sums, int width,
                 int height) {
  __shared__ int totals[2 * TERMS];
  int t = thread_rank();
  if (t < 2 * TERMS) totals[t] = 0;
  __syncthreads();
  Point origin = tile_origin(width, EDGE_CELL, EDGE_CELL);
  FOR_TILE(j, i, EDGE_CELL, EDGE_CELL) {
    int x = origin.x + i, y = origin.y + j;
    if (outside(x, y, width, height)) continue;
    int ridge = ridges[at(x, y, width)], largest = 0;
    if (ridge <= min(low, high)) continue;
    for (int k = 0; k < 9; k++)
      largest = max(largest, (int)broad[nearest(x / 4 + k % 3 - 1, y / 4 + k / 3 - 1, broad_w, broad_h)]);
    int* own = totals + TERMS * (ridge > high);
    atomicAdd(own, 1), atomicAdd(own + 1, ridge), atomicAdd(own + 2, largest);
    if (ridges[nearest(x - 1, y, width, height)] && ridges[nearest(x + 1, y, width, height)]) atomicAdd(own + 3, 1);
    if (ridges[nearest(x, y - 1, width, height)] && ridges[nearest(x, y + 1, width, height)]) atomicAdd(own + 4, 1);
  }
  __syncthreads();
  if (t < 2 * TERMS) sums[(i64)blockIdx.x * 2 * TERMS + t] = totals[t];
}

KERNEL amplify(u16* ridges, const u8* gains, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int gain = gains[at(p.x / EDGE_CELL, p.y / EDGE_CELL, (width + EDGE_CELL - 1) / EDGE_CELL)];
  if (gain != GAIN_UNIT) ridges[at(p.x, p.y, width)] = min(ridges[at(p.x, p.y, width)] * gain / GAIN_UNIT, 0xFFFF);
}
