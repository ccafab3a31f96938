// One round of FAIR's post-filter: find the suspects and samples, then judge the suspects cell by cell.
#define SPAN (TILE + 2 * SAMPLE_REACH)
#define SAMPLE 1
#define SUSPECT 2

// Rows of the tile as bits, lowest first. Each step away from the middle row widens those before it by a pixel.
HELPER u64 diamond(const u64* rows, int y, int reach) {
  u64 bits = 0;
  for (int d = 0; d <= reach; d++) bits |= bits << 1 | bits >> 1 | rows[y - d] | rows[y + d];
  return bits;
}

KERNEL mark_samples(const u8* labels, u8* roles, int width, int height) {
  static_assert(SPAN <= 64 && 4 * SPAN <= THREADS, "a row is one word, and four threads fill it");
  __shared__ union { u64 rows[SPAN]; u16 quarters[SPAN][4]; } ink, unknown;
  __shared__ u32 samples[TILE], suspects[TILE];
  Point origin = tile_origin(width, TILE, TILE);
  int t = thread_rank();
  if (t < 4 * SPAN) {
    u32 inks = 0, unknowns = 0;
    for (int i = 0; i < 16; i++) {
      int label = labels[nearest(origin.x + t % 4 * 16 + i - SAMPLE_REACH, origin.y + t / 4 - SAMPLE_REACH, width, height)];
      inks |= (label == INK) << i, unknowns |= (label == UNKNOWN) << i;
    }
    ink.quarters[t / 4][t % 4] = inks, unknown.quarters[t / 4][t % 4] = unknowns;
  }
  __syncthreads();
  if (t < TILE) {
    int y = t + SAMPLE_REACH;
    samples[t] = (unknown.rows[y] & diamond(ink.rows, y, SAMPLE_REACH)) >> SAMPLE_REACH;
    suspects[t] = (ink.rows[y] & diamond(unknown.rows, y, SUSPECT_REACH)) >> SAMPLE_REACH;
  }
  __syncthreads();
  FOR_TILE(j, i, TILE, TILE) {
    if (outside(origin.x + i, origin.y + j, width, height)) continue;
    roles[at(origin.x + i, origin.y + j, width)] = (samples[j] >> i & 1) * SAMPLE + (suspects[j] >> i & 1) * SUSPECT;
  }
}

// A block per cell. Thread t owns pixel t of the cell, and grey level t of its neighbourhood's histogram.
KERNEL drop_suspects(const u16* image, const u8* roles, int close, int lean, int black, u8* labels, int width,
                     int height) {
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
  if (!suspect || light < black) return;
  if (light - dark < close || image[at(p.x, p.y, width)] > dark + (light - dark) * lean / 256)
    labels[at(p.x, p.y, width)] = UNKNOWN;
}

// Back from the fine grid. `width` and `height` are those of the output.
KERNEL halve(const u8* labels, bool* ink, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int count = 0;
  for (int i = 0; i < 4; i++) count += labels[at(2 * p.x + i % 2, 2 * p.y + i / 2, 2 * width)] == INK;
  ink[at(p.x, p.y, width)] = count >= 2;
}
