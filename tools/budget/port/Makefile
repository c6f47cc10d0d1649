# MicroPython for QEMU's mps2-an386, a Cortex-M4. ../emulator.py runs this, and gives SOURCE.
include $(SOURCE)/py/mkenv.mk
CROSS_COMPILE = arm-none-eabi-
# The build insists on a README in micropython-lib, of which nothing is used.
MPY_LIB_DIR = $(TOP)
MPY_CROSS_FLAGS = -march=armv7m
include $(TOP)/py/py.mk

CFLAGS += -I. -I$(TOP) -I$(BUILD) -mcpu=cortex-m4 -mthumb -O2 -DNDEBUG
CSUPEROPT = -O2
SRC_C = main.c meter.c extmod/modbinascii.c extmod/modhashlib.c extmod/modjson.c \
	extmod/moddeflate.c shared/runtime/gchelper_generic.c
SRC_QSTR += $(SRC_C)
OBJ = $(PY_O) $(addprefix $(BUILD)/, $(SRC_C:.c=.o))

# rdimon is newlib's semihosting, by which the program uses the host's files.
image.elf: $(OBJ)
	$(Q)$(CC) $(CFLAGS) -o $@ $^ -lm --specs=rdimon.specs \
		-Wl,--section-start=.vectors=0,--wrap=mp_execute_bytecode,--wrap=mp_setup_code_state

include $(TOP)/py/mkrules.mk
