// Charge each instruction to the Python function that is running, unless that is the bench's.
#include <string.h>

#include "py/bc.h"
#include "py/gc.h"
#include "py/objfun.h"
#include "py/runtime.h"

// With `-icount shift=7` an instruction takes 128 ns, and the CMSDK timer counts down every 40 ns.
#define TIMER ((volatile uint32_t *)0x40000000)  // control, value, reload
#define INSTRUCTIONS(from, to) ((uint32_t)(((uint64_t)((from) - (to)) * 40 + 64) / 128))
#define ACCOUNTS 1021
#define STACK_FRAME_WORDS 11  // py/objfun.c takes a larger frame from the heap

static struct {
    qstr file, name;
    bool large;
    uint32_t in_all, in_tick, in_worst;
} accounts[ACCOUNTS];
static const mp_obj_fun_bc_t *running;
static uint32_t since, overhead, tick, worst;
static bool counting;

static bool is_bench(const mp_obj_fun_bc_t *function) {
    return !strncmp(qstr_str(function->context->constants.qstr_table[0]), "bench/", 6);
}

static void charge(uint32_t instructions) {
    if (!is_bench(running)) {
        qstr file = running->context->constants.qstr_table[0];
        const byte *prelude = running->bytecode;
        MP_BC_PRELUDE_SIG_DECODE(prelude);
        MP_BC_PRELUDE_SIZE_DECODE(prelude);
        qstr name = running->context->constants.qstr_table[mp_decode_uint_value(prelude)];
        size_t at = (file * 61 + name) % ACCOUNTS;
        while (accounts[at].file && (accounts[at].file != file || accounts[at].name != name)) {
            at = (at + 1) % ACCOUNTS;
        }
        accounts[at].file = file;
        accounts[at].name = name;
        accounts[at].large = n_state + 3 * n_exc_stack > STACK_FRAME_WORDS;
        accounts[at].in_tick += instructions;
        tick += instructions;
    }
}

// Return the instructions since the last call, without the meter's own.
__attribute__((noipa)) static uint32_t lap(void) {
    uint32_t now = TIMER[1];
    uint32_t instructions = INSTRUCTIONS(since, now) - overhead;
    if (counting) {
        charge(instructions);
    }
    since = TIMER[1];
    return instructions;
}

// The linker sends every call of a Python function through here. It returns even on an exception.
mp_vm_return_kind_t __real_mp_execute_bytecode(mp_code_state_t *, mp_obj_t);
mp_vm_return_kind_t __wrap_mp_execute_bytecode(mp_code_state_t *state, mp_obj_t thrown) {
    const mp_obj_fun_bc_t *caller = running;
    counting && lap();
    running = state->fun_bc;
    mp_vm_return_kind_t outcome = __real_mp_execute_bytecode(state, thrown);
    counting && lap();
    running = caller;
    return outcome;
}

// To fill in a fake's frame is the bench's work too: a real driver is C, and has none.
void __real_mp_setup_code_state(mp_code_state_t *, size_t, size_t, const mp_obj_t *);
void __wrap_mp_setup_code_state(mp_code_state_t *state, size_t n, size_t named, const mp_obj_t *arguments) {
    if (!counting) {
        return __real_mp_setup_code_state(state, n, named, arguments);
    }
    lap();
    bool left_out = is_bench(state->fun_bc);
    since = TIMER[1];
    __real_mp_setup_code_state(state, n, named, arguments);
    if (left_out) {
        since = TIMER[1];
    }
}

void meter_start(void) {
    TIMER[2] = UINT32_MAX;
    TIMER[0] = 1;
    lap();
    overhead = lap();
    lap();
    __asm__ volatile (".rept 1000\n nop\n .endr");
    printf("nops %lu\n", lap());
}

void meter_report(void) {
    for (size_t at = 0; at < ACCOUNTS; at++) {
        if (accounts[at].file) {
            printf("function %lu %lu %s:%s%s\n", accounts[at].in_all, accounts[at].in_worst,
                qstr_str(accounts[at].file), qstr_str(accounts[at].name), accounts[at].large ? "*" : "");
        }
    }
}

// End a tick, and say whether the next is counted. After the last, count a collection.
static mp_obj_t end_tick(mp_obj_t count_next) {
    if (counting) {
        printf("tick %lu\n", tick);
        for (size_t at = 0; at < ACCOUNTS; at++) {
            accounts[at].in_all += accounts[at].in_tick;
            accounts[at].in_worst = tick > worst ? accounts[at].in_tick : accounts[at].in_worst;
            accounts[at].in_tick = 0;
        }
        worst = MAX(tick, worst);
        if (!mp_obj_is_true(count_next)) {
            lap();
            gc_collect();
            printf("collection %lu\n", lap());
        }
    }
    tick = 0;
    counting = mp_obj_is_true(count_next);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(end_tick_obj, end_tick);

// Python could compare part of a buffer only by allocating a slice.
static mp_obj_t holds(mp_obj_t room, mp_obj_t size, mp_obj_t wanted) {
    mp_buffer_info_t a, b;
    mp_get_buffer_raise(room, &a, MP_BUFFER_READ);
    mp_get_buffer_raise(wanted, &b, MP_BUFFER_READ);
    return mp_obj_new_bool(b.len == mp_obj_get_int(size) && !memcmp(a.buf, b.buf, b.len));
}
static MP_DEFINE_CONST_FUN_OBJ_3(holds_obj, holds);

static const mp_rom_map_elem_t meter_names[] = {
    {MP_ROM_QSTR(MP_QSTR_end_tick), &end_tick_obj},
    {MP_ROM_QSTR(MP_QSTR_holds), &holds_obj},
};
static MP_DEFINE_CONST_DICT(meter_dict, meter_names);
const mp_obj_module_t meter_module = {{&mp_type_module}, (mp_obj_dict_t *)&meter_dict};
MP_REGISTER_MODULE(MP_QSTR_meter, meter_module);
