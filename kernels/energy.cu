// The terms of Howe's energy.
KERNEL ink_gain(const u8* grey, const bool* outliers, short* gain, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int laplacian = grey[nearest(p.x - 1, p.y, width, height)] + grey[nearest(p.x + 1, p.y, width, height)] +
                  grey[nearest(p.x, p.y - 1, width, height)] + grey[nearest(p.x, p.y + 1, width, height)] -
                  4 * grey[at(p.x, p.y, width)];
  gain[at(p.x, p.y, width)] = 2 * (outliers[at(p.x, p.y, width)] ? OUTLIER_LAPLACIAN : laplacian);
}

HELPER bool linked(const u8* grey, const bool* edges, i64 here, i64 there) {
  return !edges[grey[here] < grey[there] ? here : there];
}

KERNEL links(const u8* grey, const bool* edges, u8* bits, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  i64 here = at(p.x, p.y, width);
  bool right = p.x + 1 < width && linked(grey, edges, here, here + 1);
  bool down = p.y + 1 < height && linked(grey, edges, here, here + width);
  bits[here] = right * LINK_RIGHT | down * LINK_DOWN;
}
