"""What the fakes can ask of the virtual board: three integers and a buffer in, one integer out."""

SLEEP = 0  # µs
PIN_MODE = 1  # pin, 1 if pulled up
PIN_WRITE = 2  # pin, level
I2C_OPEN = 3  # SCL pin, SDA pin, timeout in µs; gives the bus
I2C_READ = 4  # bus, address, register; fills the buffer
I2C_WRITE = 5  # bus, address, register; takes the buffer
UART_OPEN = 6  # baud, parity (-1 none, 0 even, 1 odd), stop bits; takes the TX and RX pins as bytes
UART_ANY = 7
UART_READ = 8  # fills the buffer; gives the count
UART_WRITE = 9  # takes the buffer
WATCHDOG_START = 10  # ms
WATCHDOG_FEED = 11
RESET_CAUSE = 12
FLASH_SIZE = 13
FLASH_READ = 14  # offset; fills the buffer
FLASH_WRITE = 15  # offset; takes the buffer
FLASH_ERASE = 16  # offset
COUNTER_READ = 17  # pin; gives its rising edges since power-on
ADC_READ = 18  # pin; gives µV
COLLECT = 19  # the garbage
CHIP = 20  # gives its position in CHIPS
RTC_READ = 21  # fills the buffer with the memory that outlasts a reset; gives the count
RTC_WRITE = 22  # takes the buffer
UART_SENDING = 23  # gives 1 until the last byte has left
SPARE_FLASH = 24  # as the FLASH call that is its second integer, on 8 kB beside the log
SPARE_FLASH_READ = 25  # the same for FLASH_READ, which fills the buffer
RESET = 32
RANDOM = 33  # fills the buffer
CONSOLE_READ = 34  # fills the buffer
CONSOLE_WRITE = 35  # takes the buffer
RADIO_ON = 36  # the top MTU
RADIO_REGISTER = 37  # flags; takes the service's UUID and the characteristic's; gives its handle
RADIO_BUFFER = 38  # handle, size, 1 to append
RADIO_ADVERTISE = 39  # the advertisement's size; takes it and the scan response
RADIO_EVENT = 40  # fills the buffer with the next event's three words
RADIO_READ = 41  # handle; fills the buffer; gives the count
RADIO_NOTIFY = 42  # connection, handle; takes the buffer
RADIO_DISCONNECT = 43  # connection; gives 1 if there was one

# The calls whose buffer comes back.
FILLING = (
    SPARE_FLASH_READ,
    I2C_READ,
    UART_READ,
    FLASH_READ,
    RTC_READ,
    RANDOM,
    CONSOLE_READ,
    RADIO_EVENT,
    RADIO_READ,
)

# "other" is an ESP32 on which any pin can do anything, for the profiles of a Pi and the like.
CHIPS = ("esp32", "esp32-psram", "esp32-s3", "esp32-c3", "apollo3", "other")

# A negative answer is an errno, or one of these.
INTERRUPT = -1000  # Ctrl-C on the console
OUT_OF_MEMORY = -1001

# Positions in `_bench.state`, which every answer refreshes. Time passes only in calls, so these
# can be read without one.
ANSWER = 0
TICKS_US = 1
TICKS_MS = 2
HEAP_LOCKED = 3
RADIO_EVENTS = 4  # how many wait
CONSOLE_BYTES = 5  # likewise
PIN_LEVELS = 6  # and on, one for each pin
PIN_COUNT = 49

TICKS_PERIOD = 1 << 30

# Reset causes, as MicroPython numbers them on an ESP32.
PWRON_RESET = 1  # a brown-out too
HARD_RESET = 2  # a panic too
WDT_RESET = 3
DEEPSLEEP_RESET = 4
SOFT_RESET = 5


def failure(answer: int) -> BaseException:
    if answer == INTERRUPT:
        return KeyboardInterrupt()
    if answer == OUT_OF_MEMORY:
        return MemoryError()
    return OSError(-answer)
