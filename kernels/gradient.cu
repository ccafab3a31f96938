// Sobel and Canny's non-maximum suppression on one tile.
KERNEL gradient(const u16* image, u16* magnitude, u16* ridges, int width, int height) {
  __shared__ u16 source[TILE + 4][TILE + 4];
  __shared__ u16 strength[TILE + 2][TILE + 2];
  __shared__ u8 sector[TILE + 2][TILE + 2];
  Point origin = tile_origin(width, TILE, TILE);
  FOR_TILE(j, i, TILE + 4, TILE + 4) source[j][i] = image[nearest(origin.x + i - 2, origin.y + j - 2, width, height)];
  __syncthreads();
  FOR_TILE(j, i, TILE + 2, TILE + 2) {
    int falling = source[j + 2][i + 2] - source[j][i], rising = source[j][i + 2] - source[j + 2][i];
    int gx = falling + rising + 2 * (source[j + 1][i + 2] - source[j + 1][i]);
    int gy = falling - rising + 2 * (source[j + 2][i + 1] - source[j][i + 1]);
    bool off_page = outside(origin.x + i - 1, origin.y + j - 1, width, height);
    strength[j][i] = off_page ? 0 : (int)sqrtf((float)(gx * gx + gy * gy));
    sector[j][i] = 29 * abs(gy) <= 12 * abs(gx) ? 0 : 29 * abs(gx) < 12 * abs(gy) ? 1 : (gx < 0) == (gy < 0) ? 2 : 3;
  }
  __syncthreads();
  FOR_TILE(j, i, TILE, TILE) {
    if (outside(origin.x + i, origin.y + j, width, height)) continue;
    int value = strength[j + 1][i + 1], side = sector[j + 1][i + 1];
    int dy = side != 0, dx = side == 1 ? 0 : side == 3 ? -1 : 1;
    bool peak = value > strength[j + 1 - dy][i + 1 - dx] && value >= strength[j + 1 + dy][i + 1 + dx];
    magnitude[at(origin.x + i, origin.y + j, width)] = value;
    ridges[at(origin.x + i, origin.y + j, width)] = peak ? value : 0;
  }
}
