// To FAIR's fine grid and back. `width` and `height` are those of the output.
KERNEL upsample(const u8* grey, u16* fine, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int w = width / 2, h = height / 2, x = p.x / 2, y = p.y / 2;
  int far_x = x + 2 * (p.x % 2) - 1, far_y = y + 2 * (p.y % 2) - 1;
  fine[at(p.x, p.y, width)] = 9 * grey[at(x, y, w)] + 3 * grey[nearest(far_x, y, w, h)] +
                              3 * grey[nearest(x, far_y, w, h)] + grey[nearest(far_x, far_y, w, h)];
}

KERNEL halve(const u8* labels, bool* ink, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int count = 0;
  for (int i = 0; i < 4; i++) count += labels[at(2 * p.x + i % 2, 2 * p.y + i / 2, 2 * width)] == INK;
  ink[at(p.x, p.y, width)] = count >= 2;
}
