// Moving a level set, one thread per pixel of its band. Each pass reads one copy of phi and writes the other.
struct Cross {
  float here, left, right, up, down;
};

HELPER Cross read_cross(const float* phi, Point p, int w, int h) {
  return {phi[at(p.x, p.y, w)], phi[nearest(p.x - 1, p.y, w, h)], phi[nearest(p.x + 1, p.y, w, h)],
          phi[nearest(p.x, p.y - 1, w, h)], phi[nearest(p.x, p.y + 1, w, h)]};
}

HELPER float lowest(Cross c) { return fminf(fminf(c.left, c.right), fminf(c.up, c.down)); }
HELPER float highest(Cross c) { return fmaxf(fmaxf(c.left, c.right), fmaxf(c.up, c.down)); }
HELPER bool on_front(Cross c) { return c.here > 0 ? lowest(c) <= 0 : highest(c) > 0; }

KERNEL set_far(const float* phi, float* out, float* spare, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  out[i] = spare[i] = phi[i] > 0 ? FAR : -FAR;
}

KERNEL place_front(const float* phi, int w, int h, const i64* band, float* out, float* spare, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Cross c = read_cross(phi, locate(band[i], w), w, h);
  if (!on_front(c)) return;
  float central = 0.5f * sqrtf((c.right - c.left) * (c.right - c.left) + (c.down - c.up) * (c.down - c.up));
  out[band[i]] = spare[band[i]] = c.here / fmaxf(central, fmaxf(highest(c) - c.here, c.here - lowest(c)));
}

KERNEL spread(const float* phi, int w, int h, const i64* band, float* out, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Cross c = read_cross(phi, locate(band[i], w), w, h);
  if (on_front(c)) return;
  float across = fminf(fabsf(c.left), fabsf(c.right)), along = fminf(fabsf(c.up), fabsf(c.down));
  float gap = fminf(fabsf(across - along), 1.0f);
  float distance = fminf(fminf(across, along) + 0.5f * (gap + sqrtf(2.0f - gap * gap)), FAR);
  out[band[i]] = c.here > 0 ? distance : -distance;
}

KERNEL evolve(const float* phi, int w, int h, const i64* band, const float* force, float nu, float* out, i64 size) {
  i64 i = own_item();
  if (i >= size) return;
  Point p = locate(band[i], w);
  Cross c = read_cross(phi, p, w, h);
  float twist = phi[nearest(p.x + 1, p.y + 1, w, h)] + phi[nearest(p.x - 1, p.y - 1, w, h)] -
                phi[nearest(p.x + 1, p.y - 1, w, h)] - phi[nearest(p.x - 1, p.y + 1, w, h)];
  float px = 0.5f * (c.right - c.left), py = 0.5f * (c.down - c.up), square = px * px + py * py + 0.01f;
  float bend = (c.right + c.left - 2 * c.here) * py * py + (c.down + c.up - 2 * c.here) * px * px - 0.5f * px * py * twist;
  float curvature = fminf(fmaxf(bend / (square * sqrtf(square)), -1.0f), 1.0f);
  out[band[i]] = c.here + (force[i] / (1.0f + c.here * c.here) + nu * curvature) / PI;
}
