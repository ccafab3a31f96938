// `dual` is four planes: the field p along x and y, then the point q that its momentum looks ahead to.
#define SPAN (TILE + 2 * TV_BATCH)

// Each step spoils one more pixel from the tile's edge, so the margin is as wide as there are steps.
KERNEL tv_steps(const u8* grey, const float* dual, float beta, float m0, float m1, float m2, float m3, float* out,
                int width, int height) {
  static_assert(TV_BATCH == 4, "one momentum argument per step");
  __shared__ float field[4][SPAN][SPAN], u[SPAN][SPAN];
  __shared__ u8 v[SPAN][SPAN];
  Point origin = tile_origin(width, TILE, TILE);
  int left = origin.x - TV_BATCH, top = origin.y - TV_BATCH;
  i64 plane = (i64)width * height;
  FOR_TILE(j, i, SPAN, SPAN) {
    bool off_page = outside(left + i, top + j, width, height);
    i64 pixel = nearest(left + i, top + j, width, height);
    v[j][i] = grey[pixel];
    for (int k = 0; k < 4; k++) field[k][j][i] = off_page ? 0.0f : dual[k * plane + pixel];
  }
  for (int step = 0; step < TV_BATCH; step++) {
    float momentum = step == 0 ? m0 : step == 1 ? m1 : step == 2 ? m2 : m3;
    __syncthreads();
    FOR_TILE(j, i, SPAN, SPAN)
    u[j][i] = v[j][i] + (field[2][j][i] - field[2][j][max(i - 1, 0)]) + (field[3][j][i] - field[3][max(j - 1, 0)][i]);
    __syncthreads();
    FOR_TILE(j, i, SPAN, SPAN) {
      for (int axis = 0; axis < 2; axis++) {
        int next_i = min(i + 1 - axis, SPAN - 1), next_j = min(j + axis, SPAN - 1);
        bool cut = outside(left + i, top + j, width, height) || outside(left + next_i, top + next_j, width, height);
        float p = cut ? 0.0f : fminf(fmaxf(field[2 + axis][j][i] + (u[next_j][next_i] - u[j][i]) * 0.125f, -beta), beta);
        field[2 + axis][j][i] = p + momentum * (p - field[axis][j][i]);
        field[axis][j][i] = p;
      }
    }
  }
  // Each thread writes the cells that it has just updated, so no barrier is needed.
  FOR_TILE(j, i, SPAN, SPAN) {
    bool in_margin = outside(i - TV_BATCH, j - TV_BATCH, TILE, TILE);
    if (outside(left + i, top + j, width, height)) continue;
    for (int k = 0; k < 4 && !in_margin; k++) out[k * plane + at(left + i, top + j, width)] = field[k][j][i];
  }
}

HELPER float primal(const u8* grey, const float* dual, int x, int y, int width, int height) {
  const float *across = dual, *down = dual + (i64)width * height;
  i64 pixel = at(x, y, width);
  return grey[pixel] + (across[pixel] - (x ? across[pixel - 1] : 0.0f)) + (down[pixel] - (y ? down[pixel - width] : 0.0f));
}

// `terms` is two planes, to be added up: each pixel's energy, and its part of the duality gap.
KERNEL tv_result(const u8* grey, const float* dual, float beta, float* u, float* terms, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  i64 pixel = at(p.x, p.y, width), plane = (i64)width * height;
  float here = primal(grey, dual, p.x, p.y, width, height), residual = here - grey[pixel];
  float dx = primal(grey, dual, min(p.x + 1, width - 1), p.y, width, height) - here;
  float dy = primal(grey, dual, p.x, min(p.y + 1, height - 1), width, height) - here;
  float variation = beta * (fabsf(dx) + fabsf(dy));
  u[pixel] = here;
  terms[pixel] = 0.5f * residual * residual + variation;
  terms[plane + pixel] = variation - dual[pixel] * dx - dual[plane + pixel] * dy;
}
