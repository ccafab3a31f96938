// FAIR's Gaussian mixtures, one thread per edge pixel.
#include "votes.cuh"

struct Mixture {
  float log_odds, mean[2][3];
};

HELPER Mixture read_mixture(const float* row, float lean) {
  Mixture mixture;
  mixture.log_odds = logf(row[0] / (1.0f - row[0]));
  for (int c = 0; c < 3; c++)
    for (int side = 0; side < 2; side++) mixture.mean[side][c] = row[1 + 3 * side + c] + lean * (row[4 + c] - row[1 + c]);
  return mixture;
}

// Equation 4 for ink. Also gives the pixel's offsets from both means.
HELPER float posterior(const u16* planes, int channels, int x, int y, int width, int height,
                       const Mixture& mixture, const float* gaussians, float (&offset)[2][3]) {
  for (int c = 0; c < 3; c++) {
    float value = c < channels ? planes[(i64)c * width * height + nearest(x, y, width, height)] : 0;
    for (int side = 0; side < 2; side++) offset[side][c] = value / GREY_UNIT - mixture.mean[side][c];
  }
  float distance[2] = {};
  for (int side = 0; side < 2; side++)
    for (int k = 0; k < 9; k++) distance[side] += offset[side][k / 3] * gaussians[10 * side + k] * offset[side][k % 3];
  return 1.0f / (1.0f + expf(0.5f * (distance[0] - distance[1]) + gaussians[19] - gaussians[9] - mixture.log_odds));
}

// `sums` has 20 rows of one value per site, to be added up.
KERNEL refine_mixtures(const u16* planes, int channels, int width, int height, const i64* sites, float* mixtures,
                       const float* gaussians, float* sums, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Point site = locate(sites[i], width);
  Mixture mixture = read_mixture(mixtures + 7 * i, 0.0f);
  float weight[2] = {}, moment[2][3] = {}, scatter[2][9] = {}, offset[2][3];
  FOR_WINDOW(x, y, site) {
    float ink = posterior(planes, channels, x, y, width, height, mixture, gaussians, offset);
    for (int side = 0; side < 2; side++) {
      float share = side ? 1.0f - ink : ink;
      weight[side] += share;
      for (int c = 0; c < 3; c++) moment[side][c] += share * offset[side][c];
      for (int k = 0; k < 9; k++) scatter[side][k] += share * offset[side][k / 3] * offset[side][k % 3];
    }
  }
  mixtures[7 * i] = (weight[0] + 0.5f) / (PLACES + 1);
  for (int side = 0; side < 2; side++) {
    float inverse = 1.0f / (weight[side] + 1e-3f);
    for (int c = 0; c < 3; c++) mixtures[7 * i + 1 + 3 * side + c] = mixture.mean[side][c] + moment[side][c] * inverse;
    for (int k = 0; k < 9; k++)
      sums[(10 * side + k) * size + i] = scatter[side][k] - moment[side][k / 3] * moment[side][k % 3] * inverse;
    sums[(10 * side + 9) * size + i] = weight[side];
  }
}

KERNEL vote_by_mixture(const u16* planes, int channels, int width, int height, const i64* sites, const bool* strong,
                       const float* mixtures, const float* gaussians, float lean, u32* tallies, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Point site = locate(sites[i], width);
  Mixture mixture = read_mixture(mixtures + 7 * i, lean);
  bool sure = strong[sites[i]];
  float offset[2][3];
  FOR_WINDOW(x, y, site) {
    float ink = posterior(planes, channels, x, y, width, height, mixture, gaussians, offset);
    cast_vote(tallies, sure, x, y, width, height, (u32)rintf(255.0f * ink));
  }
}
