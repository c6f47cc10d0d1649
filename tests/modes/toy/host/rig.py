from stimloop.modes.rig import Rig


class Hand:
    """Holds the button in every other second."""

    rate_hz = 100

    def advance(self, time_s, pulses):
        return {"grip_down": float(int(time_s) % 2)}


class GripRig(Rig):
    def default_body(self, profile):
        return Hand()

    def attach(self, bench):
        def follow():
            down = bench.trace.at("grip_down", bench.timeline.now_us) >= 0.5
            bench.board.drive(bench.profile["board"]["grip_pin"], 0 if down else None)
            bench.timeline.after(5000, follow)

        follow()


RIG = GripRig()
