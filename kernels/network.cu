// The layers of `auto`'s network. Activations are (rows, columns, channels); `width` and `height` are the output's.
#define QUADS (CHANNEL_GROUP / 4)
// Input channels in shared memory at a time.
#define STAGED 4

HELPER float4 larger(float4 a, float4 b) { return {fmaxf(a.x, b.x), fmaxf(a.y, b.y), fmaxf(a.z, b.z), fmaxf(a.w, b.w)}; }

// Four channels of a pixel, which has `quads` times four.
HELPER float4 read_input(const float4* x, const float4* coarse, int pool, int quads, int column, int row, int width) {
  if (pool) {
    const float4 *upper = x + at(2 * column, 2 * row, 2 * width) * quads, *lower = upper + 2 * width * quads;
    return larger(larger(upper[0], upper[quads]), larger(lower[0], lower[quads]));
  }
  float4 value = x[at(column, row, width) * quads];
  if (!coarse) return value;
  float4 more = coarse[at(column / 2, row / 2, width / 2) * quads];
  return {value.x + more.x, value.y + more.y, value.z + more.z, value.w + more.w};
}

struct Layer {
  const float *x, *coarse;
  int pool, channels;
  const float *weights, *bias;
  int outputs, width, height;
};

// A thread sums a group of output channels, which blockIdx.y names, for ROWS pixels one above the other. Each weight
// that it loads serves all of them, and each input up to three.
template <int ROWS>
HELPER Point convolve(const Layer& layer, float (&total)[ROWS][CHANNEL_GROUP]) {
  constexpr int ACROSS = BLOCK_W + 2, DOWN = ROWS * BLOCK_H + 2;
  __shared__ float tile[STAGED][DOWN][ACROSS];
  __shared__ float4 taps[9][STAGED][QUADS];
  Point origin = tile_origin(layer.width, BLOCK_W, ROWS * BLOCK_H);
  for (int r = 0; r < ROWS; r++)
    for (int o = 0; o < CHANNEL_GROUP; o++) total[r][o] = layer.bias[blockIdx.y * CHANNEL_GROUP + o];
#pragma unroll 1
  for (int first = 0; first < layer.channels; first += STAGED) {
#pragma unroll 1
    FOR_TILE(j, i, DOWN, ACROSS) {
      int column = origin.x + i - 1, row = origin.y + j - 1;
      const float4 *x = (const float4*)(layer.x + first), *coarse = layer.coarse ? (const float4*)(layer.coarse + first) : 0;
      float4 v = {};
      if (!outside(column, row, layer.width, layer.height))
        v = read_input(x, coarse, layer.pool, layer.channels / 4, column, row, layer.width);
      tile[0][j][i] = v.x, tile[1][j][i] = v.y, tile[2][j][i] = v.z, tile[3][j][i] = v.w;
    }
    if (int t = thread_rank(), tap = t / (STAGED * QUADS), c = t / QUADS % STAGED; tap < 9) {
      const float* row = layer.weights + (tap * layer.channels + first + c) * layer.outputs;
      taps[tap][c][t % QUADS] = ((const float4*)row)[blockIdx.y * QUADS + t % QUADS];
    }
    __syncthreads();
#pragma unroll
    for (int c = 0; c < STAGED; c++)
#pragma unroll
      for (int dx = 0; dx < 3; dx++) {
        float column[ROWS + 2];
        for (int j = 0; j < ROWS + 2; j++) column[j] = tile[c][ROWS * threadIdx.y + j][threadIdx.x + dx];
#pragma unroll
        for (int k = 0; k < 3 * QUADS; k++) {
          float4 w = taps[k / QUADS * 3 + dx][c][k % QUADS];
          for (int r = 0; r < ROWS; r++) {
            float v = column[r + k / QUADS], *sum = total[r] + k % QUADS * 4;
            sum[0] += v * w.x, sum[1] += v * w.y, sum[2] += v * w.z, sum[3] += v * w.w;
          }
        }
      }
    __syncthreads();
  }
  for (int r = 0; r < ROWS; r++)
    for (int o = 0; o < CHANNEL_GROUP; o++) total[r][o] = fmaxf(total[r][o], 0.0f);
  return {origin.x + (int)threadIdx.x, origin.y + ROWS * (int)threadIdx.y};
}

template <int ROWS>
HELPER void activations(const Layer& layer, float* out) {
  float total[ROWS][CHANNEL_GROUP];
  Point p = convolve<ROWS>(layer, total);
#pragma unroll
  for (int r = 0; r < ROWS; r++) {
    if (outside(p.x, p.y + r, layer.width, layer.height)) continue;
    float4* quads = (float4*)(out + at(p.x, p.y + r, layer.width) * layer.outputs) + blockIdx.y * QUADS;
    for (int q = 0; q < QUADS; q++) quads[q] = {total[r][4 * q], total[r][4 * q + 1], total[r][4 * q + 2], total[r][4 * q + 3]};
  }
}

// `head` has side x side rows, one for each pixel that an input pixel becomes.
template <int ROWS>
HELPER void projections(const Layer& layer, const float* head, int side, u8* out) {
  float total[ROWS][CHANNEL_GROUP];
  Point p = convolve<ROWS>(layer, total);
#pragma unroll 1
  for (int part = 0; part < side * side; part++, head += CHANNEL_GROUP + 1)
#pragma unroll
    for (int r = 0; r < ROWS; r++) {
      if (outside(p.x, p.y + r, layer.width, layer.height)) continue;
      float sum = head[CHANNEL_GROUP];
      for (int o = 0; o < CHANNEL_GROUP; o++) sum += total[r][o] * head[o];
      out[at(side * p.x + part % 2, side * (p.y + r) + part / 2, side * layer.width)] = fminf(fmaxf(sum, 0.0f), 255.0f);
    }
}

KERNEL convolve_1(const float* x, const float* coarse, int pool, int channels, const float* weights, const float* bias,
                  int outputs, float* out, int width, int height) {
  activations<1>({x, coarse, pool, channels, weights, bias, outputs, width, height}, out);
}

KERNEL convolve_4(const float* x, const float* coarse, int pool, int channels, const float* weights, const float* bias,
                  int outputs, float* out, int width, int height) {
  activations<4>({x, coarse, pool, channels, weights, bias, outputs, width, height}, out);
}

KERNEL project_1(const float* x, const float* coarse, int pool, int channels, const float* weights, const float* bias,
                 int outputs, const float* head, int side, u8* out, int width, int height) {
  projections<1>({x, coarse, pool, channels, weights, bias, outputs, width, height}, head, side, out);
}

KERNEL project_4(const float* x, const float* coarse, int pool, int channels, const float* weights, const float* bias,
                 int outputs, const float* head, int side, u8* out, int width, int height) {
  projections<4>({x, coarse, pool, channels, weights, bias, outputs, width, height}, head, side, out);
}
