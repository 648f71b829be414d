// Makes an x86-64 Linux process see a CPU with AVX2 and nothing wider, so that every library in it chooses
// the code that it would run on a common laptop. Child processes inherit it through the environment.
//
//     cc -O2 -shared -fPIC benchmarks/avx2.c -o /tmp/avx2.so
//     LD_PRELOAD=/tmp/avx2.so python benchmarks/speed.py song.flac
//
// The kernel turns each CPUID instruction into a SIGSEGV, which is answered here. So a program with its own
// handler for that signal, such as gcc or pytest, cannot run under it. glibc picks its own routines, such as
// memcpy, before this loads.

#define _GNU_SOURCE
#include <asm/prctl.h>
#include <cpuid.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#define BIT(n) (1u << (n))

static const unsigned char CPUID_OPCODE[] = {0x0f, 0xa2};

// For the calling thread, and the threads that it starts afterwards.
static long allow_cpuid(int allowed) { return syscall(SYS_arch_prctl, ARCH_SET_CPUID, allowed); }

static void answer_cpuid(int number, siginfo_t* info, void* context) {
  greg_t* registers = ((ucontext_t*)context)->uc_mcontext.gregs;
  if (info->si_code != SI_KERNEL || memcmp((void*)registers[REG_RIP], CPUID_OPCODE, sizeof CPUID_OPCODE)) {
    signal(number, SIG_DFL);  // A real crash.
    raise(number);
    return;
  }
  unsigned leaf = registers[REG_RAX], subleaf = registers[REG_RCX], a, b, c, d;
  allow_cpuid(1);
  __cpuid_count(leaf, subleaf, a, b, c, d);
  allow_cpuid(0);
  if (leaf == 7 && subleaf == 0) {
    // AVX-512 F, DQ, IFMA, PF, ER, CD, BW and VL.
    b &= ~(BIT(16) | BIT(17) | BIT(21) | BIT(26) | BIT(27) | BIT(28) | BIT(30) | BIT(31));
    // AVX-512 VBMI, VBMI2, VNNI, BITALG and VPOPCNTDQ.
    c &= ~(BIT(1) | BIT(6) | BIT(11) | BIT(12) | BIT(14));
    // AVX-512 4VNNIW, 4FMAPS, VP2INTERSECT and FP16; AMX BF16, TILE and INT8.
    d &= ~(BIT(2) | BIT(3) | BIT(8) | BIT(23) | BIT(22) | BIT(24) | BIT(25));
  } else if (leaf == 7 && subleaf == 1) {
    // AVX-VNNI, AVX-512 BF16, AMX FP16 and AVX-IFMA.
    a &= ~(BIT(4) | BIT(5) | BIT(21) | BIT(23));
    // AVX-VNNI-INT8, AVX-NE-CONVERT, AMX COMPLEX, AVX-VNNI-INT16 and AVX10.
    d &= ~(BIT(4) | BIT(5) | BIT(8) | BIT(10) | BIT(19));
  }
  registers[REG_RAX] = a;
  registers[REG_RBX] = b;
  registers[REG_RCX] = c;
  registers[REG_RDX] = d;
  registers[REG_RIP] += sizeof CPUID_OPCODE;
}

__attribute__((constructor)) static void hide_wide_instructions(void) {
  struct sigaction action = {.sa_sigaction = answer_cpuid, .sa_flags = SA_SIGINFO};
  if (sigaction(SIGSEGV, &action, NULL) || allow_cpuid(0)) {
    perror("avx2.so: this kernel or CPU cannot trap CPUID, so AVX-512 cannot be hidden");
    _exit(1);
  }
}
