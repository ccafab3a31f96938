// The layers of `auto`'s network. Activations are (rows, columns, channels); `width` and `height` are the output's.
#define GROUP CHANNEL_GROUP

HELPER float read_input(const float* x, const float* coarse, int pool, int channels, int column, int row, int channel,
                        int width) {
  if (pool) {
    const float* corner = x + at(2 * column, 2 * row, 2 * width) * channels + channel;
    i64 below = (i64)2 * width * channels;
    return fmaxf(fmaxf(corner[0], corner[channels]), fmaxf(corner[below], corner[below + channels]));
  }
  float value = x[at(column, row, width) * channels + channel];
  return coarse ? value + coarse[at(column / 2, row / 2, width / 2) * channels + channel] : value;
}

// A thread computes one pixel's GROUP output channels, and blockIdx.y says which. `coarse` and `head` may be null.
KERNEL convolve(const float* x, const float* coarse, int pool, int channels, const float* weights, const float* bias,
                int outputs, const float* head, float* out, int width, int height) {
  // The odd row length keeps a warp that fills the tile, a channel to a thread, off the same bank.
  __shared__ float tile[GROUP][(BLOCK_H + 2) * (BLOCK_W + 2) + 1];
  __shared__ float taps[GROUP][9][GROUP];
  Point origin = tile_origin(width, BLOCK_W, BLOCK_H), p = own_pixel(width);
  int first_output = blockIdx.y * GROUP;
  float total[GROUP];
  for (int o = 0; o < GROUP; o++) total[o] = bias[first_output + o];
  for (int first = 0; first < channels; first += GROUP) {
    int count = min(GROUP, channels - first);
    FOR_TILE(cell, c, (BLOCK_H + 2) * (BLOCK_W + 2), count) {
      int column = origin.x + cell % (BLOCK_W + 2) - 1, row = origin.y + cell / (BLOCK_W + 2) - 1;
      bool padding = outside(column, row, width, height);
      tile[c][cell] = padding ? 0.0f : read_input(x, coarse, pool, channels, column, row, first + c, width);
    }
    FOR_TILE(k, o, 9 * count, GROUP)
    taps[k / 9][k % 9][o] = weights[(k % 9 * channels + first + k / 9) * outputs + first_output + o];
    __syncthreads();
    for (int c = 0; c < count; c++)
      for (int tap = 0; tap < 9; tap++) {
        float value = tile[c][(threadIdx.y + tap / 3) * (BLOCK_W + 2) + threadIdx.x + tap % 3];
        for (int o = 0; o < GROUP; o++) total[o] += value * taps[c][tap][o];
      }
    __syncthreads();
  }
  if (outside(p.x, p.y, width, height)) return;
  if (head) {
    float sum = 0;
    for (int o = 0; o < GROUP; o++) sum += fmaxf(total[o], 0.0f) * head[o];
    out[at(p.x, p.y, width)] = sum;
  } else {
    for (int o = 0; o < GROUP; o++) out[at(p.x, p.y, width) * outputs + first_output + o] = fmaxf(total[o], 0.0f);
  }
}
