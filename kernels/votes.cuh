// FAIR's windows. Votes are integers, so their order does not matter.
#define PLACES (WINDOW * WINDOW)
#define FOR_WINDOW(x, y, site)                                                          \
  for (int y = (site).y - WINDOW_REACH; y <= (site).y + WINDOW_REACH; y++)              \
    for (int x = (site).x - WINDOW_REACH; x <= (site).x + WINDOW_REACH; x++)

// A pixel has a tally for weak sites and one for strong: windows in the high half, belief in the low half.
HELPER void cast_vote(u32* tallies, bool strong, int x, int y, int width, int height, u32 belief) {
  if (outside(x, y, width, height)) return;
  atomicAdd(&tallies[2 * at(x, y, width) + strong], 0x10000u + belief);
}
