// Put before every kernel file by the loader. Constants in capitals that are not defined in a kernel file
// come from gpubin/backends/interface.py as compiler options.
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;

#define PI 3.14159265f
#define THREADS 256
#define BLOCK_W 32
#define BLOCK_H 8
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS)
#define HELPER __device__ __forceinline__

struct Point {
  int x, y;
};

// Grids are one-dimensional, because only their first dimension is long enough for every page shape.
HELPER Point tile_origin(int width, int tile_w, int tile_h) {
  int across = (width + tile_w - 1) / tile_w, block = blockIdx.x;
  return {block % across * tile_w, block / across * tile_h};
}

HELPER Point own_pixel(int width) {
  Point origin = tile_origin(width, BLOCK_W, BLOCK_H);
  return {origin.x + (int)threadIdx.x, origin.y + (int)threadIdx.y};
}

HELPER int thread_rank() { return threadIdx.y * blockDim.x + threadIdx.x; }
HELPER i64 own_item() { return (i64)blockIdx.x * THREADS + threadIdx.x; }

HELPER bool outside(int x, int y, int width, int height) { return x < 0 || y < 0 || x >= width || y >= height; }
HELPER int clamp(int value, int low, int high) { return min(max(value, low), high); }
HELPER i64 at(int x, int y, int width) { return (i64)y * width + x; }
// No page has 2^31 pixels, and 32-bit division is far cheaper.
HELPER Point locate(i64 site, int width) { return {(int)site % width, (int)site / width}; }

HELPER i64 nearest(int x, int y, int width, int height) {
  return at(clamp(x, 0, width - 1), clamp(y, 0, height - 1), width);
}

HELPER float mix(float first, float second, float weight) { return first + (second - first) * weight; }

// The value at pixel (x, y) of an image of w x h cells, each `factor` pixels wide.
template <class Sample>
HELPER float interpolate(const Sample* cells, int w, int h, int factor, int x, int y) {
  // Positions in halves of a pixel, from the centre of the first cell.
  int across = max(2 * x + 1 - factor, 0), down = max(2 * y + 1 - factor, 0), cell = 2 * factor;
  int i = across / cell, j = down / cell;
  float weight = (float)(across % cell) / cell;
  return mix(mix(cells[nearest(i, j, w, h)], cells[nearest(i + 1, j, w, h)], weight),
             mix(cells[nearest(i, j + 1, w, h)], cells[nearest(i + 1, j + 1, w, h)], weight),
             (float)(down % cell) / cell);
}

// The block's threads share out the cells of a rows x columns tile.
#define FOR_TILE(row, column, rows, columns)                                  \
  for (int cell_ = thread_rank(), row, column;                                \
       row = cell_ / (columns), column = cell_ % (columns), row < (rows); cell_ += THREADS)
