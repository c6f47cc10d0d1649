// image HEAP_BYTES [ARGUMENT...]: import `player`, with the host's files for a disk.
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "py/builtin.h"
#include "py/gc.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "py/stream.h"
#include "shared/runtime/gchelper.h"

#define RAM ((char *)0x20000000)  // where, as on a board, no small number looks like a pointer
#define STACK_BYTES 16384  // an ESP32's

extern void _start(void), meter_start(void), meter_report(void);
extern int _rename(const char *, const char *);

void nlr_jump_fail(void *unused) {
    abort();
}

__attribute__((section(".vectors"), used))
static void *const vectors[] = {RAM + 4096, _start, abort, abort};  // stack, reset, NMI, fault

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

static bool can_open(const char *path, const char *suffix) {
    char whole[MICROPY_ALLOC_PATH_MAX + 3];
    FILE *file = fopen(strcat(strcpy(whole, path), suffix), "rb");
    return file && !fclose(file);
}

mp_import_stat_t mp_import_stat(const char *path) {
    if (!can_open(path, "")) {
        return MP_IMPORT_STAT_NO_EXIST;
    }
    return can_open(path, "/.") ? MP_IMPORT_STAT_DIR : MP_IMPORT_STAT_FILE;
}

typedef struct {
    mp_obj_base_t base;
    FILE *file;
} file_t;

static mp_uint_t file_read(mp_obj_t self, void *into, mp_uint_t size, int *error) {
    return fread(into, 1, size, ((file_t *)self)->file);
}

static mp_uint_t file_write(mp_obj_t self, const void *data, mp_uint_t size, int *error) {
    return fwrite(data, 1, size, ((file_t *)self)->file);
}

static mp_uint_t file_ioctl(mp_obj_t self, mp_uint_t request, uintptr_t unused, int *error) {
    return request == MP_STREAM_CLOSE ? fclose(((file_t *)self)->file) : 0;
}

static const mp_stream_p_t file_stream = {file_read, file_write, file_ioctl};
static const mp_rom_map_elem_t file_methods[] = {
    {MP_ROM_QSTR(MP_QSTR_read), &mp_stream_read_obj},
    {MP_ROM_QSTR(MP_QSTR_readinto), &mp_stream_readinto_obj},
    {MP_ROM_QSTR(MP_QSTR_write), &mp_stream_write_obj},
    {MP_ROM_QSTR(MP_QSTR___enter__), &mp_identity_obj},
    {MP_ROM_QSTR(MP_QSTR___exit__), &mp_stream___exit___obj},
};
static MP_DEFINE_CONST_DICT(file_dict, file_methods);
static MP_DEFINE_CONST_OBJ_TYPE(file_type, MP_QSTR_FileIO, MP_TYPE_FLAG_ITER_IS_STREAM,
    protocol, &file_stream, locals_dict, &file_dict);
file_t mp_sys_stdin_obj, mp_sys_stdout_obj, mp_sys_stderr_obj;

mp_obj_t mp_builtin_open(size_t count, const mp_obj_t *arguments, mp_map_t *unused) {
    file_t *self = mp_obj_malloc(file_t, &file_type);
    self->file = fopen(mp_obj_str_get_str(arguments[0]), mp_obj_str_get_str(arguments[1]));
    if (!self->file) {
        mp_raise_OSError(errno);
    }
    return self;
}
MP_DEFINE_CONST_FUN_OBJ_KW(mp_builtin_open_obj, 2, mp_builtin_open);

static mp_obj_t os_rename(mp_obj_t old, mp_obj_t new) {
    if (_rename(mp_obj_str_get_str(old), mp_obj_str_get_str(new))) {
        mp_raise_OSError(errno);
    }
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_2(os_rename_obj, os_rename);
static const mp_rom_map_elem_t os_names[] = {{MP_ROM_QSTR(MP_QSTR_rename), &os_rename_obj}};
static MP_DEFINE_CONST_DICT(os_dict, os_names);
const mp_obj_module_t os_module = {{&mp_type_module}, (mp_obj_dict_t *)&os_dict};
MP_REGISTER_MODULE(MP_QSTR_uos, os_module);

int main(int count, char **arguments) {
    nlr_buf_t handler;
    mp_stack_ctrl_init();
    mp_stack_set_limit(STACK_BYTES);
    gc_init(RAM, RAM + atoi(arguments[1]));
    mp_init();
    meter_start();
    mp_sys_stdout_obj = mp_sys_stderr_obj = (file_t) {{&file_type}, stdout};
    if (nlr_push(&handler)) {
        mp_obj_print_exception(&mp_plat_print, handler.ret_val);
        return 1;
    }
    for (int at = 2; at < count; at++) {
        mp_obj_list_append(mp_sys_argv, mp_obj_new_str(arguments[at], strlen(arguments[at])));
    }
    mp_obj_list_append(mp_sys_path, MP_OBJ_NEW_QSTR(MP_QSTR_lib));
    mp_obj_list_append(mp_sys_path, MP_OBJ_NEW_QSTR(MP_QSTR_bench));
    mp_import_name(MP_QSTR_player, mp_const_none, MP_OBJ_NEW_SMALL_INT(0));
    meter_report();
    return 0;
}
