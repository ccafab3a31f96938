// Runs a grid on the host: one block at a time, one fiber per thread, switching only at barriers.
#include <setjmp.h>
#include <signal.h>
#include <string.h>
#include <ucontext.h>

struct uint3 { unsigned x, y, z; };
extern "C" { uint3 threadIdx, blockIdx, blockDim, gridDim; }

namespace {
enum Status { OK, BAD_ACCESS, DIVERGENT_BARRIER };
const int MAX_THREADS = 1024, STACK_BYTES = 1 << 16, FINISHED = 0;
const int TRAPPED[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP, SIGFPE};
const int TRAPS = sizeof TRAPPED / sizeof *TRAPPED;

struct Fiber { jmp_buf context; int waits_at; bool started; } fibers[MAX_THREADS], *current;
alignas(64) char stacks[MAX_THREADS][STACK_BYTES];
jmp_buf scheduler;
sigjmp_buf on_fault;
void (*kernel)(void**);
void** arguments;

// _setjmp, unlike swapcontext, makes no system call.
void yield(int waits_at) {
  current->waits_at = waits_at;
  if (!_setjmp(current->context)) _longjmp(scheduler, 1);
}

void fiber_main() {
  for (;;) {
    kernel(arguments);
    yield(FINISHED);
  }
}

__attribute__((noinline)) void start(int thread) {
  static ucontext_t fresh;
  getcontext(&fresh);
  fresh.uc_stack.ss_sp = stacks[thread];
  fresh.uc_stack.ss_size = STACK_BYTES;
  makecontext(&fresh, fiber_main, 0);
  current->started = true;
  setcontext(&fresh);
}

__attribute__((noinline)) void resume(unsigned thread) {
  current = &fibers[thread];
  threadIdx = {thread % blockDim.x, thread / blockDim.x % blockDim.y, thread / (blockDim.x * blockDim.y)};
  if (_setjmp(scheduler)) return;
  if (current->started) _longjmp(current->context, 1);
  start(thread);
}

Status run_block(bool reverse) {
  int threads = blockDim.x * blockDim.y * blockDim.z;
  do {
    for (int i = 0; i < threads; i++) resume(reverse ? threads - 1 - i : i);
    for (int i = 1; i < threads; i++)
      if (fibers[i].waits_at != fibers[0].waits_at) return DIVERGENT_BARRIER;
  } while (fibers[0].waits_at != FINISHED);
  return OK;
}

Status run_grid(bool reverse, char* shared, long shared_bytes) {
  unsigned blocks = gridDim.x * gridDim.y * gridDim.z;
  for (unsigned i = 0; i < blocks; i++) {
    unsigned block = reverse ? blocks - 1 - i : i;
    blockIdx = {block % gridDim.x, block / gridDim.x % gridDim.y, block / (gridDim.x * gridDim.y)};
    memset(shared, reverse ? 0x7B : 0xFF, shared_bytes);
    if (Status status = run_block(reverse)) return status;
  }
  return OK;
}
}  // namespace

extern "C" void emu_barrier(int line) { yield(line); }

extern "C" int emu_launch(void (*entry)(void**), void** args, const uint3* shape, int reverse, char* shared,
                          long shared_bytes) {
  kernel = entry, arguments = args, gridDim = shape[0], blockDim = shape[1];
  struct sigaction trap = {}, previous[TRAPS];
  trap.sa_handler = [](int) { siglongjmp(on_fault, 1); };
  for (int i = 0; i < TRAPS; i++) sigaction(TRAPPED[i], &trap, &previous[i]);
  Status status = sigsetjmp(on_fault, 1) ? BAD_ACCESS : run_grid(reverse, shared, shared_bytes);
  for (int i = 0; i < TRAPS; i++) sigaction(TRAPPED[i], &previous[i], nullptr);
  if (status != OK)
    for (Fiber& fiber : fibers) fiber.started = false;
  return status;
}
