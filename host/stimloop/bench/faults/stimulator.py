"""What can go wrong between the board's UART and the skin."""

from functools import partial

from stimloop.bench.bench import Bench
from stimloop.bench.faults.catalogue import Need, fault

TWO_CHANNELS = Need("a run with several channels", lambda bench: len(bench.profile["channel"]) > 1)

BRIDGE_STALL_US = 500_000
NOISE_US = 1_000_000
NOISY_SHARE = 0.3  # of the transfers


@fault(11, TWO_CHANNELS)
def leads_swapped(bench: Bench) -> None:
    """The first two channels' leads change muscles."""
    first, second = (channel["number"] for channel in bench.profile["channel"][:2])
    bench.muscles[first], bench.muscles[second] = bench.muscles[second], bench.muscles[first]


@fault(17)
def electrode_off(bench: Bench) -> None:
    """An electrode comes off the channel that had the last pulse."""
    bench.stimulator.advance(bench.timeline.now_us)
    deliveries, first = bench.stimulator.deliveries, bench.profile["channel"][0]["number"]
    bench.stimulator.detach_electrode(deliveries[-1].channel if deliveries else first)


@fault(19)
def uart_lost(bench: Bench) -> None:
    """The cable to the stimulator is pulled."""
    bench.board.line.sending_cut = bench.board.line.receiving_cut = True


@fault(19)
def uart_tx_cut(bench: Bench) -> None:
    """Commands no longer reach the stimulator."""
    bench.board.line.sending_cut = True


@fault(19)
def uart_rx_cut(bench: Bench) -> None:
    """Replies no longer reach the board."""
    bench.board.line.receiving_cut = True


@fault(19)
def bridge_stall(bench: Bench) -> None:
    """The bridge stalls for 0.5 s, then drops the stale commands and passes the replies."""
    line = bench.board.line
    line.stalled = True
    bench.timeline.after(BRIDGE_STALL_US, partial(setattr, line, "stalled", False))


@fault(20)
def uart_noise(bench: Bench) -> None:
    """For 1 s, three transfers in ten have a bit flipped or a byte missing."""
    rng, line = bench.rng("noise"), bench.board.line

    def damage(data: bytes) -> bytes:
        if rng.random() >= NOISY_SHARE:
            return data
        at = rng.randrange(len(data))
        flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
        return data[:at] + rng.choice([flipped, b""]) + data[at + 1 :]

    line.noise = damage
    bench.timeline.after(NOISE_US, partial(setattr, line, "noise", bytes))


@fault(20)
def stimulator_restart(bench: Bench) -> None:
    """The stimulator loses power for a moment."""
    bench.stimulator.advance(bench.timeline.now_us)
    bench.stimulator.restart()
