#define SPAN (TILE + 2 * (MAX_SEARCH + MAX_PATCH))
#define DOWN 8    // rows in one thread's running sum down a column
#define ACROSS 4  // pixels in one thread's running sum along a row

HELPER int mirror(int i, int size) {
  int folded = (i < 0 ? -1 - i : i) % (2 * size);
  return folded < size ? folded : 2 * size - 1 - folded;
}

HELPER int square(int value) { return value * value; }

// For each offset in the search window, patch distances are running sums: first down, then across.
KERNEL nl_means(const u8* grey, int search, int patch, u8* out, int width, int height) {
  static_assert(TILE * TILE == THREADS * ACROSS, "the threads cover the tile");
  __shared__ u8 tile[SPAN][SPAN];
  // An odd row length spreads the threads of a warp over the banks.
  __shared__ int columns[TILE][TILE + 2 * MAX_PATCH + 1];
  Point origin = tile_origin(width, TILE, TILE);
  int margin = search + patch, side = 2 * patch + 1;
  FOR_TILE(j, i, TILE + 2 * margin, TILE + 2 * margin)
  tile[j][i] = grey[at(mirror(origin.x + i - margin, width), mirror(origin.y + j - margin, height), width)];
  int row = thread_rank() / (TILE / ACROSS), first = thread_rank() % (TILE / ACROSS) * ACROSS;
  float total[ACROSS] = {}, weights[ACROSS] = {};
  for (int dy = -search; dy <= search; dy++)
    for (int dx = -search; dx <= search; dx++) {
      if (!dy && !dx) continue;
      __syncthreads();
      FOR_TILE(part, i, TILE / DOWN, TILE + 2 * patch) {
        int x = i + search, y = part * DOWN + search, sum = 0;
        for (int j = 0; j < side - 1; j++) sum += square(tile[y + j + dy][x + dx] - tile[y + j][x]);
        for (int j = 0; j < DOWN; j++) {
          sum += square(tile[y + j + side - 1 + dy][x + dx] - tile[y + j + side - 1][x]);
          columns[part * DOWN + j][i] = sum;
          sum -= square(tile[y + j + dy][x + dx] - tile[y + j][x]);
        }
      }
      __syncthreads();
      int sum = 0, y = row + margin;
      for (int i = 0; i < side - 1; i++) sum += columns[row][first + i];
      for (int i = 0; i < ACROSS; i++) {
        int x = first + i + margin;
        sum += columns[row][first + i + side - 1];
        float weight = 4.0f / ((float)sum * (float)sum + 4.0f);
        total[i] += weight * (tile[y + dy][x + dx] - tile[y][x]), weights[i] += weight;
        sum -= columns[row][first + i];
      }
    }
  for (int i = 0; i < ACROSS; i++) {
    if (outside(origin.x + first + i, origin.y + row, width, height)) continue;
    float mean = tile[row + margin][first + i + margin] + total[i] / weights[i];
    out[at(origin.x + first + i, origin.y + row, width)] = (int)(mean + 0.5f);
  }
}
