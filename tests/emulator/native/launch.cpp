// The entry point that Python calls for a launch, and the recovery from a kernel's fault.
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include <algorithm>

#include "runtime.h"

namespace emulator {

Launch launch;
Checker* checker;

namespace {

jmp_buf way_out;
std::string last_report;

const void* interrupted_instruction(const void* context) {
  const mcontext_t& registers = static_cast<const ucontext_t*>(context)->uc_mcontext;
#ifdef __x86_64__
  return reinterpret_cast<const char*>(registers.gregs[REG_RIP]) + 1;
#elif defined(__aarch64__)
  return reinterpret_cast<const char*>(registers.pc) + 1;
#else
  return nullptr;
#endif
}

// While this object exists, a crash or an endless loop in a kernel becomes an error report.
class CrashGuard {
 public:
  CrashGuard() {
    launcher = pthread_self();
    static char handler_stack[256 * 1024];  // The thread's own may be what has run out.
    stack_t stack{};
    stack.ss_sp = handler_stack;
    stack.ss_size = sizeof handler_stack;
    sigaltstack(&stack, &previous_stack);

    struct sigaction action {};
    action.sa_sigaction = on_signal;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER;
    for (int number : signals) sigaction(number, &action, &previous_actions[number]);

    // Processor time, so that a busy machine does not set the watchdog off.
    sigevent alarm{};
    alarm.sigev_notify = SIGEV_THREAD_ID;
    alarm.sigev_signo = SIGVTALRM;
    alarm._sigev_un._tid = gettid();
    has_watchdog = timer_create(CLOCK_THREAD_CPUTIME_ID, &alarm, &watchdog) == 0;
    itimerspec limit{{0, 0}, {launch.watchdog_seconds, 0}};
    if (has_watchdog) timer_settime(watchdog, 0, &limit, nullptr);
  }

  ~CrashGuard() {
    if (has_watchdog) timer_delete(watchdog);
    for (int number : signals) sigaction(number, &previous_actions[number], nullptr);
    sigaltstack(&previous_stack, nullptr);
  }

 private:
  static void on_signal(int number, siginfo_t* details, void* context) {
    if (!pthread_equal(pthread_self(), launcher)) {
      // Another thread's crash: it happens again on return, and goes to its proper handler.
      sigaction(number, &previous_actions[number], nullptr);
      return;
    }
    std::string thread = running_at(site_of(interrupted_instruction(context)));
    if (number == SIGVTALRM)
      fail(text("still running after %u s: ", launch.watchdog_seconds) + thread);
    if (number == SIGFPE) fail("integer division by zero: " + thread);
    if (number == SIGILL || number == SIGTRAP) fail("trap: " + thread);
    fail(text("illegal address %p: ", details->si_addr) + thread);
  }

  static constexpr int signals[] = {SIGSEGV, SIGFPE, SIGILL, SIGTRAP, SIGVTALRM};
  static inline struct sigaction previous_actions[NSIG];
  static inline pthread_t launcher;
  stack_t previous_stack;
  timer_t watchdog;
  bool has_watchdog;
};

Checker* new_checker(Mode mode) {
  switch (mode) {
    case Mode::memory: return new_bounds_checker();
    case Mode::races: return new_race_checker();
    case Mode::profile: return new_profiler();
    case Mode::steps: return new_step_counter();
    default: return nullptr;
  }
}

}  // namespace

const Region* region_before(uintptr_t address) {
  const Region* after =
      std::partition_point(launch.regions, launch.regions + launch.region_count,
                           [&](const Region& region) { return region.begin <= address; });
  return after == launch.regions ? nullptr : after - 1;
}

const Region* region_of(uintptr_t address) {
  const Region* region = region_before(address);
  return region && address - region->begin < region->size ? region : nullptr;
}

void fail(std::string report) {
  last_report.swap(report);
  _longjmp(way_out, 1);
}

EXPORTED void* emulator_dynamic_shared() { return dynamic_shared; }

// Return null, or what went wrong.
EXPORTED const char* emulator_launch(const Launch* requested) {
  launch = *requested;
  CrashGuard guard;
  last_report.clear();
  if (!_setjmp(way_out)) {
    checker = new_checker(launch.mode);
    run_grid();
  }
  delete checker;
  checker = nullptr;
  return last_report.empty() ? nullptr : last_report.c_str();
}

}  // namespace emulator
