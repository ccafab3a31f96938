// Moving a level set within its band. A launch makes many passes over a tile in shared memory. Each pass spoils one
// more pixel from the tile's edge, so its margin is as wide as there are passes.
#define OFF_BAND 1e30f

struct Cross {
  float here, left, right, up, down;
};

// Two copies of phi, of which each pass reads one and writes the other; and the force, or OFF_BAND.
template <int MARGIN>
struct Tile {
  static constexpr int SPAN = TILE + 2 * MARGIN;
  float phi[2][SPAN][SPAN], force[SPAN][SPAN];
};

// The part of a tile that lies on the page. Beyond it a pixel meets its nearest.
struct Frame {
  int left, top, first_i, first_j, last_i, last_j;

  HELPER float read(const float* plane, int span, int i, int j) const {
    return plane[clamp(j, first_j, last_j) * span + clamp(i, first_i, last_i)];
  }

  HELPER Cross cross(const float* plane, int span, int i, int j) const {
    return {read(plane, span, i, j), read(plane, span, i - 1, j), read(plane, span, i + 1, j),
            read(plane, span, i, j - 1), read(plane, span, i, j + 1)};
  }
};

template <int MARGIN>
HELPER Frame load(Tile<MARGIN>& tile, const float* phi, const float* forces, int width, int height) {
  Point origin = tile_origin(width, TILE, TILE);
  int left = origin.x - MARGIN, top = origin.y - MARGIN, last = tile.SPAN - 1;
  FOR_TILE(j, i, tile.SPAN, tile.SPAN) {
    i64 pixel = nearest(left + i, top + j, width, height);
    tile.phi[0][j][i] = tile.phi[1][j][i] = phi[pixel], tile.force[j][i] = forces[pixel];
  }
  return {left, top, max(-left, 0), max(-top, 0), min(width - 1 - left, last), min(height - 1 - top, last)};
}

// Each thread writes the cells that it has just updated, so no barrier is needed.
template <int MARGIN>
HELPER void store(const Tile<MARGIN>& tile, int copy, Frame frame, float* out, int width, int height) {
  FOR_TILE(j, i, tile.SPAN, tile.SPAN) {
    bool in_margin = outside(i - MARGIN, j - MARGIN, TILE, TILE);
    if (outside(frame.left + i, frame.top + j, width, height)) continue;
    if (!in_margin) out[at(frame.left + i, frame.top + j, width)] = tile.phi[copy][j][i];
  }
}

HELPER float lowest(Cross c) { return fminf(fminf(c.left, c.right), fminf(c.up, c.down)); }
HELPER float highest(Cross c) { return fmaxf(fmaxf(c.left, c.right), fmaxf(c.up, c.down)); }
HELPER bool on_front(Cross c) { return c.here > 0 ? lowest(c) <= 0 : highest(c) > 0; }

KERNEL clear_band(float* forces, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  forces[i] = OFF_BAND;
}

// `force` may be null.
KERNEL lay_band(const i64* band, const float* force, float* forces, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  forces[band[i]] = force ? force[i] : 0.0f;
}

HELPER float placed(Cross c) {
  float central = 0.5f * sqrtf((c.right - c.left) * (c.right - c.left) + (c.down - c.up) * (c.down - c.up));
  return c.here / fmaxf(central, fmaxf(highest(c) - c.here, c.here - lowest(c)));
}

HELPER float spread(Cross c) {
  float across = fminf(fabsf(c.left), fabsf(c.right)), along = fminf(fabsf(c.up), fabsf(c.down));
  float gap = fminf(fabsf(across - along), 1.0f);
  float distance = fminf(fminf(across, along) + 0.5f * (gap + sqrtf(2.0f - gap * gap)), FAR);
  return c.here > 0 ? distance : -distance;
}

// The first pass places the front, and the others spread the distance from it.
KERNEL redistance(const float* phi, const float* forces, float* out, int width, int height) {
  __shared__ Tile<FAR> tile;
  Frame frame = load(tile, phi, forces, width, height);
  for (int pass = 0; pass < FAR; pass++) {
    __syncthreads();
    FOR_TILE(j, i, tile.SPAN, tile.SPAN) {
      Cross c = frame.cross(tile.phi[pass % 2][0], tile.SPAN, i, j);
      bool in_band = tile.force[j][i] != OFF_BAND;
      float first = in_band && on_front(c) ? placed(c) : c.here > 0 ? FAR : -FAR;
      tile.phi[1 - pass % 2][j][i] = !pass ? first : in_band && !on_front(c) ? spread(c) : c.here;
    }
  }
  store(tile, FAR % 2, frame, out, width, height);
}

KERNEL evolve(const float* phi, const float* forces, float nu, int steps, float* out, int width, int height) {
  __shared__ Tile<FRONT_STEPS> tile;
  Frame frame = load(tile, phi, forces, width, height);
  for (int step = 0; step < steps; step++) {
    __syncthreads();
    const float* old = tile.phi[step % 2][0];
    FOR_TILE(j, i, tile.SPAN, tile.SPAN) {
      if (tile.force[j][i] == OFF_BAND) continue;
      Cross c = frame.cross(old, tile.SPAN, i, j);
      float twist = frame.read(old, tile.SPAN, i + 1, j + 1) + frame.read(old, tile.SPAN, i - 1, j - 1) -
                    frame.read(old, tile.SPAN, i + 1, j - 1) - frame.read(old, tile.SPAN, i - 1, j + 1);
      float px = 0.5f * (c.right - c.left), py = 0.5f * (c.down - c.up), square = px * px + py * py + 0.01f;
      float bend = (c.right + c.left - 2 * c.here) * py * py + (c.down + c.up - 2 * c.here) * px * px;
      float curvature = fminf(fmaxf((bend - 0.5f * px * py * twist) / (square * sqrtf(square)), -1.0f), 1.0f);
      tile.phi[1 - step % 2][j][i] = c.here + (tile.force[j][i] / (1.0f + c.here * c.here) + nu * curvature) / PI;
    }
  }
  store(tile, steps % 2, frame, out, width, height);
}
