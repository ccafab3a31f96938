// Runs a grid: one block at a time, with a fiber per thread where the kernel has barriers.
#include <setjmp.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <xmmintrin.h>

Machine gpu;

namespace {
const u32 MAX_THREADS = 1024, WARP = 32, FLUSH_DENORMALS = 0x8040;
enum State { READY, AT_BARRIER, IN_WARP, FINISHED };
enum Status { OK, TRAPPED, DEADLOCK };

struct Fiber {
  jmp_buf context;
  State state;
  u32 mask, meetings;
  bool started;
  alignas(64) char stack[1 << 16];
} fibers[MAX_THREADS];
// Two sets in turn: a quick lane may bring its next value before a slow one has read the last.
u32 brought[2][MAX_THREADS], current;
alignas(64) char shared[1 << 17];
jmp_buf scheduler, on_trap;
void (*kernel)(void**);
void** arguments;

void set_thread(u32 thread) {
  current = thread, gpu.laneid = thread % WARP;
  gpu.tid[0] = thread % gpu.ntid[0], gpu.tid[1] = thread / gpu.ntid[0] % gpu.ntid[1];
  gpu.tid[2] = thread / (gpu.ntid[0] * gpu.ntid[1]);
}

void pause(State state) {
  fibers[current].state = state;
  if (!_setjmp(fibers[current].context)) _longjmp(scheduler, 1);
}

void run_fiber() {
  for (;; pause(FINISHED)) kernel(arguments);
}

__attribute__((noinline)) void start(Fiber& fiber) {
  static ucontext_t fresh;
  getcontext(&fresh);
  fresh.uc_stack = {fiber.stack, 0, sizeof fiber.stack};
  makecontext(&fresh, run_fiber, 0);
  fiber.started = true;
  setcontext(&fresh);
}

__attribute__((noinline)) void resume(u32 thread) {
  set_thread(thread);
  if (_setjmp(scheduler)) return;
  if (fibers[thread].started) _longjmp(fibers[thread].context, 1);
  start(fibers[thread]);
}

// Until each lane has finished or waits for the block.
Status run_warp(u32 first, u32 stop) {
  for (bool released = true; released;) {
    u32 arrived = ~0u;
    for (u32 thread = first; thread < stop; thread++) {
      if (fibers[thread].state == READY) resume(thread);
      if (fibers[thread].state == AT_BARRIER) arrived &= ~(1u << thread % WARP);
    }
    released = false;
    for (u32 thread = first; thread < stop; thread++) {
      if (fibers[thread].state != IN_WARP) continue;
      if (fibers[thread].mask & ~arrived) return DEADLOCK;
      fibers[thread].state = READY, released = true;
    }
  }
  return OK;
}

Status run_block(u32 threads) {
  for (u32 thread = 0; thread < threads; thread++) fibers[thread].state = READY, fibers[thread].meetings = 0;
  for (bool waiting = true; waiting;) {
    for (u32 first = 0; first < threads; first += WARP)
      if (Status status = run_warp(first, first + WARP < threads ? first + WARP : threads)) return status;
    waiting = false;
    for (u32 thread = 0; thread < threads; thread++)
      if (fibers[thread].state == AT_BARRIER) fibers[thread].state = READY, waiting = true;
  }
  return OK;
}

Status run_grid(bool synchronises, u32 shared_bytes) {
  u32 threads = gpu.ntid[0] * gpu.ntid[1] * gpu.ntid[2];
  for (gpu.ctaid[2] = 0; gpu.ctaid[2] < gpu.nctaid[2]; gpu.ctaid[2]++)
    for (gpu.ctaid[1] = 0; gpu.ctaid[1] < gpu.nctaid[1]; gpu.ctaid[1]++)
      for (gpu.ctaid[0] = 0; gpu.ctaid[0] < gpu.nctaid[0]; gpu.ctaid[0]++) {
        memset(shared, 0xFF, shared_bytes);
        if (synchronises) {
          if (Status status = run_block(threads)) return status;
        } else {
          for (u32 thread = 0; thread < threads; thread++) set_thread(thread), kernel(arguments);
        }
      }
  return OK;
}

void* reserve(u64 bytes) { return mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0); }
}  // namespace

void wait_for_block() { pause(AT_BARRIER); }

const u32* meet_in_warp(u32 value, u32 mask) {
  u32* values = brought[fibers[current].meetings++ % 2];
  values[current] = value, fibers[current].mask = mask;
  pause(IN_WARP);
  return values + current / WARP * WARP;
}

void trap() { _longjmp(on_trap, 1); }

extern "C" u64 power_on(u64 bytes) {
  gpu.shared = (u64)shared, gpu.memory_bytes = bytes, gpu.touched = (u32(*)[2])reserve(bytes / 4);
  return gpu.memory = (u64)reserve(bytes);
}

extern "C" int launch(void (*entry)(void**), void** args, const u32* shape, int synchronises, u32 shared_bytes, u64* counts) {
  kernel = entry, arguments = args, gpu.launch++;
  memcpy(gpu.nctaid, shape, sizeof gpu.nctaid), memcpy(gpu.ntid, shape + 3, sizeof gpu.ntid);
  memset(gpu.counts, 0, sizeof gpu.counts);
  // CuPy compiles with -ftz.
  u32 modes = _mm_getcsr();
  _mm_setcsr(modes | FLUSH_DENORMALS);
  Status status = _setjmp(on_trap) ? TRAPPED : run_grid(synchronises, shared_bytes);
  _mm_setcsr(modes);
  if (status)
    for (Fiber& fiber : fibers) fiber.started = false;
  memcpy(counts, gpu.counts, sizeof gpu.counts);
  return status;
}
