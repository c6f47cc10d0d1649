from stimloop.modes.mode import Mode

MODE = Mode("grip", "Grip on demand", labels={"share_percent": "Share"})
