// Decisions per region, on an image of region numbers in which 0 is no region.
KERNEL mark_seeded(const int* regions, const bool* seeds, bool* seeded, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  if (seeds[i] && regions[i]) seeded[regions[i]] = true;
}

KERNEL keep_seeded(const int* regions, const bool* seeded, bool* kept, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  kept[i] = seeded[regions[i]];
}

KERNEL count_contacts(const int* regions, const u8* labels, int into, u32* friends, u32* paper, int width,
                      int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int region = regions[at(p.x, p.y, width)];
  if (!region) return;
  u32 with_friends = 0, with_paper = 0;
  for (int side = 0; side < 4; side++) {
    // Past the page's edge a pixel meets itself, which counts for neither side.
    int label = labels[nearest(p.x + (side == 0) - (side == 1), p.y + (side == 2) - (side == 3), width, height)];
    with_friends += label == into, with_paper += label == PAPER;
  }
  if (with_friends) atomicAdd(&friends[region], with_friends);
  if (with_paper) atomicAdd(&paper[region], with_paper);
}

KERNEL absorb(const int* regions, const u8* labels, const u32* friends, const u32* paper, int into, float ratio,
              u8* out, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  int region = regions[i];
  out[i] = (float)friends[region] > ratio * (float)paper[region] ? into : labels[i];
}

// `totals` holds two sums for each region from 1 on: its area, and its grey levels.
KERNEL measure_regions(const int* regions, const u8* grey, u64* totals, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  if (!regions[i]) return;
  atomicAdd(&totals[2 * (i64)regions[i] - 2], (u64)1);
  atomicAdd(&totals[2 * (i64)regions[i] - 1], (u64)grey[i]);
}
