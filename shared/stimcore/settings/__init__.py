"""The tables that stimcore.profile checks a profile against.

`common` holds what every profile has. Each mode has a module of its own name with:

    TABLE    the keys of its own table, such as [cycling]
    CHANNEL  the keys that it adds to each [[channel]]
    BOARD    the keys that it adds to [board]
    SENSORS  the tables under [sensors]
    LIMITS   the keys of [limits], with this mode's defaults and bounds
    check(profile)   the rules that span keys; it may complete the profile
    inputs(profile)  the names of Sample.values, each ending in its unit
    sensors(profile) the names of the [sensors] that are wired up
"""
