// The port's basic level lacks json, select and sys.stdin.buffer.
#define MICROPY_CONFIG_ROM_LEVEL (MICROPY_CONFIG_ROM_LEVEL_EXTRA_FEATURES)
#define MICROPY_PY_OS_UNAME (1)
#define MICROPY_OPT_COMPUTED_GOTO (1)

#include "../mpconfigport.h"
