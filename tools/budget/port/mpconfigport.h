#include <alloca.h>
#include <stdint.h>
#include <stdio.h>

// As in ports/esp32/mpconfigport.h.
#define MICROPY_CONFIG_ROM_LEVEL MICROPY_CONFIG_ROM_LEVEL_EXTRA_FEATURES
#define MICROPY_OPT_COMPUTED_GOTO 1
#define MICROPY_PERSISTENT_CODE_LOAD 1
#define MICROPY_EMIT_THUMB 1
#define MICROPY_ENABLE_GC 1
#define MICROPY_ENABLE_EMERGENCY_EXCEPTION_BUF 1
#define MICROPY_LONGINT_IMPL MICROPY_LONGINT_IMPL_MPZ
#define MICROPY_FLOAT_IMPL MICROPY_FLOAT_IMPL_FLOAT
#define MICROPY_ALLOC_PATH_MAX 128

// A traceback needs no heap, there is no prompt, and files are the host's.
#define MICROPY_EMERGENCY_EXCEPTION_BUF_SIZE 512
#define MICROPY_PY_BUILTINS_INPUT 0
#define MICROPY_PY_BUILTINS_HELP 0
#define MICROPY_KBD_EXCEPTION 0
#define MICROPY_PY_UCTYPES 0
#define MICROPY_READER_POSIX 1
#define MICROPY_HELPER_LEXER_UNIX 1
#define MICROPY_PY_SYS_PLATFORM "qemu"
#define MICROPY_BANNER_MACHINE "Cortex-M4"
#define MICROPY_MPHALPORT_H <errno.h>
#define MP_PLAT_PRINT_STRN(text, size) fwrite(text, 1, size, stdout)
#define MICROPY_MAKE_POINTER_CALLABLE(code) ((void *)((uintptr_t)(code) | 1))
#define MP_STATE_PORT MP_STATE_VM
#define MP_SSIZE_MAX INT32_MAX

typedef intptr_t mp_int_t;
typedef uintptr_t mp_uint_t;
typedef long mp_off_t;
