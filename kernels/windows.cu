// Running sums down the columns, SEGMENT rows to a thread; then each pixel adds up its row of them.
// `squares` may be null.
KERNEL sum_columns(const u8* grey, int reach, u32* sums, u32* squares, int width, int height) {
  Point origin = tile_origin(width, BLOCK_W, BLOCK_H * SEGMENT);
  int x = origin.x + threadIdx.x, top = origin.y + threadIdx.y * SEGMENT;
  if (outside(x, top, width, height)) return;
  u32 sum = 0, square = 0;
  for (int y = top - 2 * reach; y < min(top + SEGMENT, height); y++) {
    u32 enters = y + reach >= 0 && y + reach < height ? grey[at(x, y + reach, width)] : 0;
    u32 leaves = y > top && y > reach ? grey[at(x, y - reach - 1, width)] : 0;
    sum += enters - leaves, square += enters * enters - leaves * leaves;
    if (y >= top) sums[at(x, y, width)] = sum;
    if (y >= top && squares) squares[at(x, y, width)] = square;
  }
}

KERNEL sum_rows(const u32* columns, int reach, int* sums, int width, int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int sum = 0;
  for (int x = max(p.x - reach, 0); x < min(p.x + reach + 1, width); x++) sum += columns[at(x, p.y, width)];
  sums[at(p.x, p.y, width)] = sum;
}

KERNEL sauvola(const u8* grey, const u32* sums, const u32* squares, int reach, float k, bool* ink, int width,
               int height) {
  Point p = own_pixel(width);
  if (outside(p.x, p.y, width, height)) return;
  int left = max(p.x - reach, 0), right = min(p.x + reach + 1, width);
  i64 count = (right - left) * (min(p.y + reach + 1, height) - max(p.y - reach, 0)), sum = 0, square = 0;
  for (int x = left; x < right; x++) sum += sums[at(x, p.y, width)], square += squares[at(x, p.y, width)];
  float deviation = sqrtf((float)(count * square - sum * sum)) / (float)count;
  float factor = 1.0f + __fmul_rn(k, deviation / 128.0f - 1.0f);
  ink[at(p.x, p.y, width)] = grey[at(p.x, p.y, width)] <= (float)sum / (float)count * factor;
}
