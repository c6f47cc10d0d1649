"""Run the protocol of Prestia et al. (2022) on the simulated pair, with both detectors.

Each movement's starter is calibrated, run for three sets of ten repetitions at full intensity, and
evaluated by `stimloop movement`. It takes some minutes:

    python tools/emg_protocol.py build/protocol
"""

import sys
from pathlib import Path
from typing import Any

from stimloop import simulation, starters
from stimloop.analysis.movement.features import Criteria
from stimloop.analysis.movement.segments import MOVEMENTS
from stimloop.analysis.movement.trials import Reading
from stimloop.calibration import calibrate
from stimloop.movement import evaluate_movement

SETS = 3
SET_S = 130  # ten repetitions, 10 s apart
CALIBRATION_S = 35
LEAST_RHO, LEAST_SUCCESS_PERCENT, LEAST_GAIN_MS = 0.95, 99, 250


def run_study(folder: Path, detector: str) -> dict[str, Any]:
    folder.mkdir(parents=True, exist_ok=True)
    for index, (movement, rules) in enumerate(MOVEMENTS.items()):
        starter = starters.path_of("emg-" + rules.label.replace(" ", "-")).read_text("utf-8")
        profile = folder / f"{movement}.toml"
        profile.write_text(starter.replace('= "sliding"', f'= "{detector}"'), "utf-8")
        seed = (SETS + 1) * index
        simulation.simulate(profile, folder / "calibration", seconds=CALIBRATION_S, seed=seed)
        calibrate(profile, folder / "calibration" / "body.csv")
        for number in range(1, SETS + 1):
            out = folder / "trials" / f"{movement}_{number}"
            simulation.simulate(
                profile, out, seconds=SET_S, seed=seed + number, intensity_percent=100
            )
    summary = evaluate_movement(folder / "trials", folder / "study", Reading(), Criteria())
    return dict(summary["movements"])


def main(out: Path) -> int:
    sliding, window = (run_study(out / detector, detector) for detector in ("sliding", "window"))
    print("Simulated. Each cell is sliding / window.")
    print("      valid            rho_max        start delay, ms")
    met = True
    for movement, new in sliding.items():
        old = window[movement]
        print(
            f"{movement}    {new['valid']} / {old['valid']} of {new['repetitions']}   "
            f" {new['rho_therapist_patient']:.3f} / {old['rho_therapist_patient']:.3f} "
            f" {new['start_delay_ms']:.0f} / {old['start_delay_ms']:.0f}"
        )
        met &= new["rho_therapist_patient"] >= LEAST_RHO
        met &= new["success_percent"] >= LEAST_SUCCESS_PERCENT
        met &= old["start_delay_ms"] - new["start_delay_ms"] >= LEAST_GAIN_MS
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/protocol")))
