// Each block counts its share of the page in shared memory. `mask` may be null.
template <class Sample>
HELPER void count(const Sample* image, const bool* mask, i64 size, int bins, int shift, u32* local, u32* counts) {
  for (int bin = threadIdx.x; bin < bins; bin += THREADS) local[bin] = 0;
  __syncthreads();
  for (i64 i = own_item(); i < size; i += (i64)gridDim.x * THREADS)
    if (!mask || mask[i]) atomicAdd(&local[min(image[i] >> shift, bins - 1)], 1u);
  __syncthreads();
  for (int bin = threadIdx.x; bin < bins; bin += THREADS)
    if (local[bin]) atomicAdd(&counts[bin], local[bin]);
}

KERNEL histogram_uint8(const u8* image, const bool* mask, i64 size, int bins, int shift, u32* counts) {
  __shared__ u32 local[256];
  count(image, mask, size, bins, shift, local, counts);
}

KERNEL histogram_uint16(const u16* image, const bool* mask, i64 size, int bins, int shift, u32* counts) {
  __shared__ u32 local[MAX_BINS];
  count(image, mask, size, bins, shift, local, counts);
}
