// Connected regions, as a forest of parents in which a root is the lowest node of its region.

// Halving the path is safe beside `unite`, which changes only roots.
HELPER int find(volatile int* parents, int node) {
  for (int parent; (parent = parents[node]) != node;) {
    int above = parents[parent];
    if (above != parent) parents[node] = above;
    node = above;
  }
  return node;
}

HELPER void unite(int* parents, int first, int second) {
  while ((first = find(parents, first)) != (second = find(parents, second))) {
    int low = min(first, second), high = max(first, second);
    if (atomicCAS(&parents[high], high, low) == high) break;
  }
}

// For 8-connected regions a node is a 2x2 block, whose pixels all touch: Allegretti, Bolelli and Grana, "Optimized
// block-based algorithms to label connected components on GPUs" (2019). Node 0 is the root of all that is seeded.
// `width` and `height` count blocks, and `w` and `h` pixels.
HELPER bool is_set(const bool* mask, int x, int y, int w, int h) { return !outside(x, y, w, h) && mask[at(x, y, w)]; }

KERNEL plant_blocks(const bool* mask, const bool* seeds, int w, int h, int* parents, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  bool seeded = false;
  for (int k = 0; k < 4; k++) {
    int x = 2 * p.x + k % 2, y = 2 * p.y + k / 2;
    seeded |= is_set(mask, x, y, w, h) && seeds[at(x, y, w)];
  }
  int node = 1 + at(p.x, p.y, width);
  parents[node] = seeded ? 0 : node;
  if (node == 1) parents[0] = 0;
}

KERNEL join_blocks(const bool* mask, int w, int h, int* parents, int width, int height) {
  Point p = own_pixel(width);
  int x = 2 * p.x, y = 2 * p.y, node = 1 + at(p.x, p.y, width);
  bool first = is_set(mask, x, y, w, h), right = is_set(mask, x + 1, y, w, h), below = is_set(mask, x, y + 1, w, h);
  if (first && is_set(mask, x - 1, y - 1, w, h)) unite(parents, node, node - width - 1);
  if ((first || right) && (is_set(mask, x, y - 1, w, h) || is_set(mask, x + 1, y - 1, w, h)))
    unite(parents, node, node - width);
  if (right && is_set(mask, x + 2, y - 1, w, h)) unite(parents, node, node - width + 1);
  if ((first || below) && (is_set(mask, x - 1, y, w, h) || is_set(mask, x - 1, y + 1, w, h)))
    unite(parents, node, node - 1);
}

KERNEL keep_seeded(const bool* mask, int* parents, bool* kept, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  i64 pixel = at(p.x, p.y, width);
  kept[pixel] = mask[pixel] && find(parents, 1 + at(p.x / 2, p.y / 2, (width + 1) / 2)) == 0;
}

// For 4-connected regions a node is a run within a stretch of a row, and a thread takes a stretch. No two runs start
// in one pair of pixels, so the pair names the node. Nodes of first pairs, which are most, lie together.
struct Stretch {
  const u8* labels;
  int x, y, width, height;
  i64 index, count;

  HELPER Stretch(const u8* labels, int width, int height, i64 index, i64 count)
      : labels(labels), width(width), height(height), index(index), count(count) {
    Point place = locate(index, (width + STRETCH - 1) / STRETCH);
    x = place.x * STRETCH, y = place.y;
  }

  // Past the page's edge a pixel meets itself, which counts for neither side.
  HELPER i64 pixel(int i, int dy) const { return nearest(x + i, y + dy, width, height); }

  HELPER u32 bits(int label) const {
    u32 found = 0;
    for (int i = 0; i < min(STRETCH, width - x); i++) found |= (labels[at(x + i, y, width)] == label) << i;
    return found;
  }

  HELPER int node(u32 bits, int i) const {
    while (i && bits >> (i - 1) & 1) i--;
    return i / 2 * count + index;
  }
};

#define FOR_RUNS(start, stop, bits)                                                \
  for (int start = 0, stop; start < STRETCH; start = stop + 1)                     \
    if (stop = start + __ffs(~((bits) >> start)) - 1, stop > start)

// Per node, `counts` has its contacts with friends and with paper, and its area; `sums`, which may be null, has its
// own levels and its friends'.
KERNEL plant_runs(const u8* labels, int width, int height, int region, int* parents, u32* counts, u64* sums, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Stretch own(labels, width, height, i, size);
  u32 bits = own.bits(region);
  FOR_RUNS(start, stop, bits) {
    i64 node = own.node(bits, start);
    parents[node] = node;
    counts[3 * node] = counts[3 * node + 1] = counts[3 * node + 2] = 0;
    if (sums) sums[2 * node] = sums[2 * node + 1] = 0;
  }
}

KERNEL join_runs(const u8* labels, int width, int height, int region, int* parents, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Stretch own(labels, width, height, i, size);
  u32 bits = own.bits(region);
  if (own.x && bits & 1 && labels[own.pixel(-1, 0)] == region) {
    Stretch left(labels, width, height, i - 1, size);
    unite(parents, own.node(bits, 0), left.node(left.bits(region), STRETCH - 1));
  }
  if (!own.y || !bits) return;
  Stretch above(labels, width, height, i - (width + STRETCH - 1) / STRETCH, size);
  u32 upper = above.bits(region);
  FOR_RUNS(start, stop, bits & upper) unite(parents, own.node(bits, start), above.node(upper, start));
}

// Calls `touch` with each pixel beside a run.
template <class Touch>
HELPER void around_run(const Stretch& own, int start, int stop, Touch touch) {
  touch(own.pixel(start - 1, 0)), touch(own.pixel(stop, 0));
  for (int i = start; i < stop; i++) touch(own.pixel(i, -1)), touch(own.pixel(i, 1));
}

KERNEL count_contacts(const u8* labels, int width, int height, int region, int into, int* parents, u32* counts,
                      i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Stretch own(labels, width, height, i, size);
  u32 bits = own.bits(region);
  FOR_RUNS(start, stop, bits) {
    u32 friends = 0, paper = 0;
    around_run(own, start, stop, [&](i64 at) { friends += labels[at] == into, paper += labels[at] == PAPER; });
    i64 root = find(parents, own.node(bits, start));
    if (friends) atomicAdd(&counts[3 * root], friends);
    if (paper) atomicAdd(&counts[3 * root + 1], paper);
  }
}

HELPER bool outvoted(const u32* counts, i64 root, float ratio) {
  return (float)counts[3 * root] > ratio * (float)counts[3 * root + 1];
}

KERNEL sum_levels(const u8* labels, int width, int height, int region, int into, float ratio, const u16* image,
                  int* parents, u32* counts, u64* sums, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Stretch own(labels, width, height, i, size);
  u32 bits = own.bits(region);
  FOR_RUNS(start, stop, bits) {
    i64 root = find(parents, own.node(bits, start));
    if (!outvoted(counts, root, ratio)) continue;
    u64 levels = 0, rim = 0;
    for (int k = start; k < stop; k++) levels += image[own.pixel(k, 0)];
    around_run(own, start, stop, [&](i64 at) { rim += labels[at] == into ? image[at] : 0; });
    atomicAdd(&counts[3 * root + 2], (u32)(stop - start));
    atomicAdd(&sums[2 * root], levels), atomicAdd(&sums[2 * root + 1], rim);
  }
}

// `out` starts as a copy of `labels`.
KERNEL absorb(const u8* labels, int width, int height, int region, int into, float ratio, int slack, int* parents,
              const u32* counts, const u64* sums, u8* out, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Stretch own(labels, width, height, i, size);
  u32 bits = own.bits(region);
  FOR_RUNS(start, stop, bits) {
    i64 root = find(parents, own.node(bits, start));
    if (!outvoted(counts, root, ratio)) continue;
    if (sums && sums[2 * root] / counts[3 * root + 2] > sums[2 * root + 1] / counts[3 * root] + slack) continue;
    for (int k = start; k < stop; k++) out[own.pixel(k, 0)] = into;
  }
}

// `regions` are numbered from 1. `totals` holds two sums for each region: its area, and its grey levels.
KERNEL measure_regions(const int* regions, const u8* grey, u64* totals, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  if (!regions[i]) return;
  atomicAdd(&totals[2 * (i64)regions[i] - 2], (u64)1);
  atomicAdd(&totals[2 * (i64)regions[i] - 1], (u64)grey[i]);
}
