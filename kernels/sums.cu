// Each block adds its share of the row that blockIdx.y names, always in the same order.
KERNEL sum_parts(const float* rows, i64 length, float* parts) {
  __shared__ float totals[THREADS];
  float total = 0;
  for (i64 i = own_item(); i < length; i += (i64)gridDim.x * THREADS) total += rows[blockIdx.y * length + i];
  totals[threadIdx.x] = total;
  for (int half = THREADS / 2; half; half /= 2) {
    __syncthreads();
    if ((int)threadIdx.x < half) totals[threadIdx.x] += totals[threadIdx.x + half];
  }
  if (threadIdx.x == 0) parts[blockIdx.y * gridDim.x + blockIdx.x] = totals[0];
}
