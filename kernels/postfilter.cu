// One round of FAIR's post-filter: find the suspects and samples, then judge the suspects cell by cell.
#define SPAN (TILE + 2 * SAMPLE_REACH)
#define SAMPLE 1
#define SUSPECT 2

KERNEL mark_samples(const u8* labels, u8* roles, int width, int height) {
  __shared__ u8 tile[SPAN][SPAN];
  // The city-block distance is separable: along the row here, down the column below.
  __shared__ u8 to_ink[SPAN][TILE];
  Point origin = tile_origin(width, TILE, TILE);
  FOR_TILE(j, i, SPAN, SPAN)
  tile[j][i] = labels[nearest(origin.x + i - SAMPLE_REACH, origin.y + j - SAMPLE_REACH, width, height)];
  __syncthreads();
  FOR_TILE(j, i, SPAN, TILE) {
    int d = 0, x = i + SAMPLE_REACH;
    while (d <= SAMPLE_REACH && tile[j][x - d] != INK && tile[j][x + d] != INK) d++;
    to_ink[j][i] = d;
  }
  __syncthreads();
  FOR_TILE(j, i, TILE, TILE) {
    if (outside(origin.x + i, origin.y + j, width, height)) continue;
    int x = i + SAMPLE_REACH, y = j + SAMPLE_REACH, role = 0;
    if (tile[y][x] == UNKNOWN)
      for (int dy = -SAMPLE_REACH; dy <= SAMPLE_REACH; dy++)
        if (abs(dy) + to_ink[y + dy][i] <= SAMPLE_REACH) role = SAMPLE;
    if (tile[y][x] == INK)
      for (int dy = -SUSPECT_REACH; dy <= SUSPECT_REACH; dy++)
        for (int dx = abs(dy) - SUSPECT_REACH; dx <= SUSPECT_REACH - abs(dy); dx++)
          if (tile[y + dy][x + dx] == UNKNOWN) role = SUSPECT;
    roles[at(origin.x + i, origin.y + j, width)] = role;
  }
}

// A block per cell. Thread t owns pixel t of the cell, and grey level t of its neighbourhood's histogram.
KERNEL drop_suspects(const u16* image, const u8* roles, int close, int lean, u8* labels, int width, int height) {
  static_assert(CELL * CELL == THREADS && THREADS == 256, "one thread per pixel and per grey level");
  __shared__ u32 counts[256];
  // Slot 0 sums all samples; slot s sums those in the dark class at step s.
  __shared__ u32 number[CELL_STEPS + 1], total[CELL_STEPS + 1];
  __shared__ bool wanted;
  int t = thread_rank();
  Point origin = tile_origin(width, CELL, CELL), p = {origin.x + t % CELL, origin.y + t / CELL};
  counts[t] = 0;
  if (t <= CELL_STEPS) number[t] = total[t] = 0;
  if (t == 0) wanted = false;
  __syncthreads();
  bool suspect = !outside(p.x, p.y, width, height) && roles[at(p.x, p.y, width)] == SUSPECT;
  if (suspect) wanted = true;
  __syncthreads();
  if (!wanted) return;
  for (int y = p.y - CELL * CELL_REACH; y <= p.y + CELL * CELL_REACH; y += CELL)
    for (int x = p.x - CELL * CELL_REACH; x <= p.x + CELL * CELL_REACH; x += CELL) {
      if (outside(x, y, width, height)) continue;
      if (roles[at(x, y, width)]) atomicAdd(&counts[(image[at(x, y, width)] + GREY_UNIT / 2) / GREY_UNIT], 1u);
    }
  __syncthreads();
  int dark = 0xFFFF, light = 0xFFFF;
  for (int step = 0; step <= CELL_STEPS; step++) {
    if (counts[t] && t * GREY_UNIT <= (dark + light) / 2) {
      atomicAdd(&number[step], counts[t]);
      atomicAdd(&total[step], counts[t] * t * GREY_UNIT);
    }
    __syncthreads();
    dark = total[step] / number[step];
    light = max((int)((total[0] - total[step]) / max(number[0] - number[step], 1u)), dark);
  }
  if (suspect && (light - dark < close || image[at(p.x, p.y, width)] > dark + (light - dark) * lean / 256))
    labels[at(p.x, p.y, width)] = UNKNOWN;
}
