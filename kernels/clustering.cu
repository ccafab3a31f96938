// FAIR's k-means, one thread per edge pixel.
#include "votes.cuh"

HELPER bool for_ink(u32 tally) { return tally && 2 * (tally & 0xFFFF) >= 255 * (tally >> 16); }

KERNEL merge_votes(const u32* tallies, u8* labels, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  u32 sure = tallies[2 * i + 1];
  labels[i] = for_ink(sure) || for_ink(sure + tallies[2 * i]) ? INK : sure ? PAPER : UNKNOWN;
}

KERNEL split_windows(const u16* image, int width, int height, const i64* sites, int lean, u16* thresholds,
                     i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Point site = locate(sites[i], width);
  int ink = 0xFFFF, paper = 0, total = 0;
  FOR_WINDOW(x, y, site) {
    int value = image[nearest(x, y, width, height)];
    ink = min(ink, value), paper = max(paper, value), total += value;
  }
  for (int step = 0; step < KMEANS_STEPS; step++) {
    int count = 0, sum = 0;
    FOR_WINDOW(x, y, site) {
      int value = image[nearest(x, y, width, height)];
      if (value <= (ink + paper) / 2) count++, sum += value;
    }
    if (count < PLACES) ink = sum / count, paper = (total - sum) / (PLACES - count);
  }
  thresholds[i] = ink + (paper - ink) * lean / 256;
}

KERNEL vote_by_threshold(const u16* image, int width, int height, const i64* sites, const bool* strong,
                         const u16* thresholds, u32* tallies, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Point site = locate(sites[i], width);
  bool sure = strong[sites[i]];
  int threshold = thresholds[i];
  FOR_WINDOW(x, y, site)
  cast_vote(tallies, sure, x, y, width, height, image[nearest(x, y, width, height)] <= threshold ? 255 : 0);
}
